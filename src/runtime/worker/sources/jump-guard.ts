import { countLineEnds } from '../../../formats/bytes.js';
import type { Chunk } from '../../../formats/chunk.js';
import type { Scan } from '../../../formats/scan.js';
import type { Refusal, Scanner } from '../../../formats/scanner.js';
import { displayTime } from '../../../formats/text-lines.js';
import { formatDuration } from '../../../time/duration.js';

/** How many of the records after a jump must agree for it to count as real, or as false. */
const VOTES_NEEDED = 3;

/** Whether the records after `row` fall back from it. Undefined if that is for records in the next chunk to tell. */
function fallsBack(times: Float64Array, row: number, maxJumpMs: number, isLast: boolean): boolean | undefined {
  let fallen = 0;
  let stayed = 0;
  for (let next = row + 1; next < times.length && Math.max(fallen, stayed) < VOTES_NEEDED; next++) {
    if (times[next] < times[row] - maxJumpMs) fallen++;
    else stayed++;
  }
  return isLast || Math.max(fallen, stayed) === VOTES_NEEDED ? fallen > stayed : undefined;
}

/**
 * Rejects each record that jumps more than `maxJumpMs` beyond all before it, unless the records after it stay up there
 * too, as they do after a real gap. The chunk is cut short before a jump that it cannot decide.
 */
export function guardAgainstJumps(
  { chunk, scan, scanner }: { readonly chunk: Chunk; readonly scan: Scan; readonly scanner: Scanner },
  timeColumn: number,
  maxJumpMs: number,
  largestBeforeMs: number,
): Scan {
  const times = scan.columns.numbers[timeColumn];
  const jumps: Refusal[] = [];
  let row = 0;
  for (let largestMs = largestBeforeMs; row < times.length; row++) {
    const isFalse = times[row] > largestMs + maxJumpMs ? fallsBack(times, row, maxJumpMs, chunk.isLast) : false;
    if (isFalse === undefined) break;
    if (isFalse) {
      const reason = `its time, ${displayTime(times[row])}, is more than ${formatDuration(maxJumpMs)} ahead of the records around it`;
      jumps.push({ row, reason });
    } else largestMs = Math.max(largestMs, times[row]);
  }
  if (row === times.length) return jumps.length > 0 ? scanner.refuse(scan, jumps) : scan;
  const byteCount = scan.starts[row];
  const bad = { ...scan.bad, starts: scan.bad.starts.filter((start) => start < byteCount) };
  return scanner.refuse({ ...scan, bad, byteCount, lineCount: countLineEnds(chunk.bytes, 0, byteCount) }, jumps, row);
}
