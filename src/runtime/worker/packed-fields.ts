/* Decides which fields of a source's records are packed. The scanner and the code that reports errors both ask here. */

import type { SeenFields } from '../../data/field-use.js';
import { assert } from '../../errors.js';
import { fieldsSeenBehind } from '../../plan/seen-fields.js';
import type { WorkerContext } from './context.js';

export function fieldsPackedBy({ plan, splits, onError }: WorkerContext, source: number): SeenFields {
  const node = plan.nodes[source];
  assert(node.kind === 'source', 'only a source leaves fields out');
  // Reading a record again is slow. That is fine for the one that ends a run, but not for any number of rejected ones.
  const canBeReadAgain = onError === 'fail' && splits[source].every(({ isPlainFile }) => isPlainFile);
  return fieldsSeenBehind(plan, source, node, canBeReadAgain);
}
