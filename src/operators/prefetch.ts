/* Brings what some rows will need into the processor's cache. */

import type { WordColumn } from '../data/word-column.js';

/** About as many states as stay in the first-level cache beside the rows. */
export const PREFETCHED_ROWS = 128;

/**
 * With thousands of keys, each row waits for its state to come from memory, and a function is too long for the processor
 * to look ahead to the next row. In this short loop the waits overlap. The count is only there so that V8 keeps the loop.
 */
export function prefetchStates(states: readonly unknown[], ids: Int32Array, from: number, to: number): number {
  let objectCount = 0;
  for (let row = from; row < to; row++)
    if (ids[row] < states.length && typeof states[ids[row]] === 'object') objectCount++;
  return objectCount;
}

/** As `prefetchStates`, for the words of these rows of a column. A row below 0 is passed over. */
export function prefetchRows({ words, starts }: WordColumn, rows: Int32Array, from: number, to: number): number {
  let bits = 0;
  for (let index = from; index < to; index++) bits |= starts[Math.max(0, rows[index]) + 1];
  for (let index = from; index < to; index++)
    if (rows[index] >= 0) bits |= words[starts[rows[index]]] | words[starts[rows[index] + 1] - 1];
  return bits;
}
