import { NO_MARKS, selectRows } from '../../../data/batch.js';
import { countLineEnds } from '../../../formats/bytes.js';
import type { Chunk } from '../../../formats/chunk.js';
import type { BadRecord, Scan, Scanner } from '../../../formats/scanner.js';
import { displayTime } from '../../../formats/text-lines.js';
import { formatDuration } from '../../../time/duration.js';
import { Arena } from '../../../transport/buffer-pool.js';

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
  const kept: number[] = [];
  const jumps: BadRecord[] = [];
  let { byteCount } = scan;
  for (let row = 0, largestMs = largestBeforeMs; row < times.length && byteCount === scan.byteCount; row++) {
    const start = scan.starts[row];
    const isFalse = times[row] > largestMs + maxJumpMs ? fallsBack(times, row, maxJumpMs, chunk.isLast) : false;
    if (isFalse === undefined) byteCount = start;
    else if (isFalse) {
      const previous = jumps.at(-1) ?? { start: 0, line: 0 };
      const reason = `its time, ${displayTime(times[row])}, is more than ${formatDuration(maxJumpMs)} ahead of the records around it`;
      jumps.push({
        start,
        line: previous.line + countLineEnds(chunk.bytes, previous.start, start),
        reason,
        text: scanner.textAt(chunk, start),
      });
    } else {
      kept.push(row);
      largestMs = Math.max(largestMs, times[row]);
    }
  }
  if (kept.length === times.length) return scan;

  const arena = new Arena();
  const rows = Int32Array.from(kept);
  const columns = selectRows(
    { ...scan.columns, ordinals: { count: times.length, width: 1, parts: times }, marks: NO_MARKS },
    rows,
    arena,
  );
  const bad = [...scan.bad.filter(({ start }) => start < byteCount), ...jumps].sort(
    (left, right) => left.start - right.start,
  );
  const lineCount = byteCount === scan.byteCount ? scan.lineCount : countLineEnds(chunk.bytes, 0, byteCount);
  const release = (): void => {
    arena.release();
    scan.release();
  };
  return { ...scan, starts: rows.map((row) => scan.starts[row]), columns, bad, byteCount, lineCount, release };
}
