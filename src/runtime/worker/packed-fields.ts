/* Which fields of a source's records this run packs. Its scanner and whoever shows a record in an error must agree. */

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
