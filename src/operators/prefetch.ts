/* Brings the states that some rows will need into the processor's cache. */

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
