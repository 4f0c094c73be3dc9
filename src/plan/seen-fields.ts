/* Which fields of a source's records anything in the job can see. The scanner need not pack the others. */

import { pathsOfName } from '../data/field-paths.js';
import { EVERYTHING, NOTHING, type SeenFields, seenAlong, seenByAny, seenByFunction } from '../data/field-use.js';
import { MAIN_PORT } from '../operators/operator.js';
import { readsRecords } from '../time/strategy.js';
import { type Column, namesOf } from './columns.js';
import { demandOf, demandOn, readersOf } from './demand.js';
import { isFunctionNode, type Plan, type SourceNode } from './plan.js';

/** What filling these columns sees of a record. */
export function seenByColumns(columns: readonly Column[]): SeenFields {
  return seenByAny(
    columns.map(({ selector }) => {
      if (typeof selector === 'function') return seenByFunction(selector);
      return seenAlong(namesOf({ selector }).flatMap(pathsOfName));
    }),
  );
}

/**
 * What is seen of the records once the source has filled its own columns. An error must show the whole record, and a
 * process function runs on a thread that lacks its text. So that gets every field, unless the input `canBeReadAgain`.
 */
export function fieldsSeenBehind(plan: Plan, id: number, { timing }: SourceNode, canBeReadAgain: boolean): SeenFields {
  return timing && readsRecords(timing.channel) ? EVERYTHING : seenByReadersOf(plan, id, canBeReadAgain);
}

/**
 * A record goes on through filters, and ends at a map, a flatMap or a process function. One that goes anywhere else must
 * be whole.
 */
function seenByReadersOf(plan: Plan, id: number, canBeReadAgain: boolean): SeenFields {
  const seen = readersOf(plan, { node: id, name: MAIN_PORT }).map((reader) => {
    const node = plan.nodes[reader.node];
    // A record that waits may be in a checkpoint, and meet another function after that.
    const onRecord = node.kind === 'process' && !node.spec.isInTimeOrder && node.spec.onRecord.at(reader.input);
    if (onRecord && canBeReadAgain) return seenByFunction(onRecord);
    if (!isFunctionNode(node) || node.key) return demandOf(plan, reader).record === 'never' ? NOTHING : EVERYTHING;
    if (node.kind !== 'filter') return seenByFunction(node.apply);
    const { columns } = demandOn(plan, { node: reader.node, name: MAIN_PORT });
    return seenByAny([
      seenByFunction(node.apply),
      seenByColumns(columns),
      seenByReadersOf(plan, reader.node, canBeReadAgain),
    ]);
  });
  return seenByAny(seen);
}
