import { isBehind } from '../kernels/window-rules.js';

/*
 * Most records leave a bounded generator as it was. These find the few that it must be shown.
 */

export function findAbove(times: Float64Array, from: number, limitMs: number): number {
  let row = from;
  while (row < times.length && times[row] <= limitMs) row++;
  return row;
}

/** From one row that raises the largest time, the last to do so before a record that the watermark could bear on. */
export function findLastRise(times: Float64Array, from: number, lagMs: number): number {
  let rise = from;
  let largestMs = times[from];
  for (let row = from + 1; row < times.length && !isBehind(times[row], largestMs - lagMs); row++) {
    if (times[row] <= largestMs) continue;
    largestMs = times[row];
    rise = row;
  }
  return rise;
}
