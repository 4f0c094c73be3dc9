/* Writes an operator's state as pieces that each lie within one key group, and reads those of one worker back. */

import type { KeyColumn } from '../../data/key-column.js';
import { KEY_GROUPS } from '../../data/keys.js';
import { itemsAt } from '../../data/lists.js';
import type { KeyTable } from '../../operators/key-table.js';
import type { SavedEntries, StateListing } from '../../operators/saved-state.js';
import type { GroupExtent, KeyedState } from './checkpoint.js';
import { deserializeState, serializeState } from './cloning.js';
import { type PieceSink, readPieces } from './pieces.js';

/** There is a key for each entry. */
export interface KeyedPiece {
  readonly keys: KeyColumn;
  readonly entries: SavedEntries;
}

/** An entry's size shows only once it has been written. So pieces start small, and grow for as long as they stay so. */
const FIRST_ENTRIES = 16;
const MOST_ENTRIES = 2048;
const WANTED_BYTES = 256 << 10;

/** `label` names the operator, for the error if its state cannot be stored. */
export function writeKeyedState(
  keys: KeyTable,
  { keyIds, select }: StateListing,
  sink: PieceSink,
  label: string,
): KeyedState {
  const { order, ends } = sortByGroup(keys, keyIds);
  const groups: GroupExtent[] = [];
  let type: KeyedState['type'];
  let entryCount = FIRST_ENTRIES;
  for (let group = 0, from = 0; group < KEY_GROUPS; group++) {
    let whole: GroupExtent | undefined;
    while (from < ends[group]) {
      const indexes = order.subarray(from, Math.min(from + entryCount, ends[group]));
      const piece: KeyedPiece = { keys: keys.columnOf(itemsAt(keyIds, indexes)), entries: select(indexes) };
      const extent = sink.add(serializeState(piece, `the state of "${label}"`));
      whole = whole ? { ...whole, byteLength: whole.byteLength + extent.byteLength } : { ...extent, group };
      type = piece.entries.type;
      from += indexes.length;
      const fittingCount = Math.ceil((indexes.length * WANTED_BYTES) / extent.byteLength);
      entryCount = Math.min(fittingCount, entryCount * 2, MOST_ENTRIES);
    }
    if (whole) groups.push(whole);
  }
  return { groups, keyCount: keys.size, type };
}

/** The pieces of the key groups that this worker owns. It owns the same groups as Flink's subtask would. */
export async function* readOwnPieces(
  directory: string,
  groups: readonly GroupExtent[],
  { worker, parallelism }: { readonly worker: number; readonly parallelism: number },
): AsyncGenerator<KeyedPiece, void> {
  const own = groups.filter(({ group }) => Math.floor((group * parallelism) / KEY_GROUPS) === worker);
  for await (const content of readPieces(directory, own)) yield deserializeState<KeyedPiece>(content);
}

/** The entries' indexes, group by group, and where each group ends among those. The entries of a key keep their order. */
function sortByGroup({ groupOf }: KeyTable, keyIds: Int32Array): { order: Int32Array; ends: Int32Array } {
  const places = new Int32Array(KEY_GROUPS + 1);
  for (let entry = 0; entry < keyIds.length; entry++) places[groupOf(keyIds[entry]) + 1]++;
  for (let group = 1; group < KEY_GROUPS; group++) places[group] += places[group - 1];
  const order = new Int32Array(keyIds.length);
  for (let entry = 0; entry < keyIds.length; entry++) order[places[groupOf(keyIds[entry])]++] = entry;
  return { order, ends: places };
}
