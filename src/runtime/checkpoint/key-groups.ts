/* Writes an operator's state as pieces that each lie within one key group, and reads those of one worker back. */

import { decodeKey, type KeyColumn } from '../../data/key-column.js';
import { KEY_GROUPS } from '../../data/keys.js';
import { Float64List, itemsAt, withRoom } from '../../data/lists.js';
import { quoteValue } from '../../data/quote-value.js';
import type { KeyTable } from '../../operators/key-table.js';
import type { SavedEntries, StateListing } from '../../operators/saved-state.js';
import type { KeyedExtent, KeyedState } from './checkpoint.js';
import { type Extent, type PieceSink, readPieces } from './pieces.js';
import { deserializeState } from './values/reader.js';
import { StateWriter, serializeState } from './values/writer.js';

/** There is a key for each entry. */
export interface KeyedPiece {
  readonly keys: KeyColumn;
  readonly entries: SavedEntries;
}

/** An entry's size shows only once it has been written. So pieces start small, and grow for as long as they stay so. */
const FIRST_ENTRIES = 16;
const MOST_ENTRIES = 2048;
const WANTED_BYTES = 256 << 10;

/** Work that yields after each piece. The thread can then answer the coordinator, and serve any other run that shares it. */
export type Writing<Result> = Generator<void, Result>;

/** `label` names the operator, for the error if its state cannot be stored. */
export function* writeKeyedState(
  keys: KeyTable,
  listings: Iterable<StateListing>,
  sink: PieceSink,
  label: string,
): Writing<KeyedState> {
  const writer = new StateWriter(`the state of "${label}"`);
  const pieces = new Float64List();
  let whole: Extent | undefined;
  let type: KeyedState['type'];
  let entryCount = FIRST_ENTRIES;
  for (const [{ keyIds, select }, group, all] of entriesByGroup(keys, listings)) {
    for (let from = 0; from < all.length; ) {
      const indexes = all.subarray(from, from + entryCount);
      const piece: KeyedPiece = { keys: keys.columnOf(itemsAt(keyIds, indexes)), entries: select(indexes) };
      const extent = sink.add(encodePiece(writer, piece, label));
      whole = extended(whole, extent);
      pieces.push(group);
      pieces.push(extent.byteLength);
      if (piece.entries.type !== 'gaps') type = piece.entries.type;
      from += indexes.length;
      const fittingCount = Math.ceil((indexes.length * WANTED_BYTES) / extent.byteLength);
      entryCount = Math.min(fittingCount, entryCount * 2, MOST_ENTRIES);
      yield;
    }
  }
  return { extents: whole ? [{ ...whole, pieces: pieces.take().slice() }] : [], keyCount: keys.size, type };
}

/** The pieces of the key groups that this worker owns. It owns the same groups as Flink's subtask would. */
export async function* readOwnPieces(
  directory: string,
  extents: readonly KeyedExtent[],
  { worker, parallelism }: { readonly worker: number; readonly parallelism: number },
): AsyncGenerator<KeyedPiece, void> {
  const isOwn = (group: number): boolean => Math.floor((group * parallelism) / KEY_GROUPS) === worker;
  const own: Extent[] = [];
  for (const { file, offset, pieces } of extents) {
    for (let at = 0, start = offset; at < pieces.length; start += pieces[at + 1], at += 2) {
      if (!isOwn(pieces[at])) continue;
      const before = at > 0 && isOwn(pieces[at - 2]) ? own.pop() : undefined;
      own.push(extended(before, { file, offset: start, byteLength: pieces[at + 1] }));
    }
  }
  for await (const content of readPieces(directory, own)) yield deserializeState<KeyedPiece>(content);
}

function encodePiece(writer: StateWriter, piece: KeyedPiece, label: string): Uint8Array {
  try {
    return writer.write(piece);
  } catch (error) {
    // One key at a time, to name the one at fault.
    const { words, starts } = piece.keys;
    for (const [entry, state] of 'states' in piece.entries ? piece.entries.states.entries() : [])
      serializeState(
        state,
        `the state of "${label}" for the key ${quoteValue(decodeKey(words, starts[entry], starts[entry + 1]))}`,
      );
    throw error;
  }
}

/** `next` must follow right behind `extent`, if there is one. */
function extended(extent: Extent | undefined, next: Extent): Extent {
  return extent ? { ...extent, byteLength: extent.byteLength + next.byteLength } : next;
}

/** For each listing and group, the indexes of the entries there. The entries of a key keep their order. */
function* entriesByGroup(
  { groupOf }: KeyTable,
  listings: Iterable<StateListing>,
): Generator<[StateListing, group: number, indexes: Int32Array], void> {
  let order: Int32Array = new Int32Array(0);
  for (const listing of listings) {
    order = withRoom(order, listing.keyIds.length);
    const ends = sortByGroup(groupOf, listing.keyIds, order);
    for (let group = 0; group < KEY_GROUPS; group++)
      yield [listing, group, order.subarray(group > 0 ? ends[group - 1] : 0, ends[group])];
  }
}

/** Fills `order` with the entries' indexes, and returns where each group ends in it. */
function sortByGroup(groupOf: KeyTable['groupOf'], keyIds: Int32Array, order: Int32Array): Int32Array {
  const places = new Int32Array(KEY_GROUPS + 1);
  for (let entry = 0; entry < keyIds.length; entry++) places[groupOf(keyIds[entry]) + 1]++;
  for (let group = 1; group < KEY_GROUPS; group++) places[group] += places[group - 1];
  for (let entry = 0; entry < keyIds.length; entry++) order[places[groupOf(keyIds[entry])]++] = entry;
  return places;
}
