/* What a stage does to a batch besides calling its functions: copying, guarding against false times, making text. */

import { type Batch, batchOf, EMPTY_BATCH, RECORD, selectRows, TIME } from '../../../data/batch.js';
import { ByteWriter } from '../../../data/byte-writer.js';
import { copyPlainParts } from '../../../data/copies.js';
import { decodeKey, type KeyColumnBuilder } from '../../../data/key-column.js';
import { Int32List } from '../../../data/lists.js';
import type { Ordinals } from '../../../data/ordinals.js';
import { PackedValues } from '../../../data/packed/packed-values.js';
import { displayTime, type LineOrigin, writeLines } from '../../../formats/text-lines.js';
import type { Column } from '../../../plan/columns.js';
import type { TextFormat } from '../../../plan/plan.js';
import { formatDuration } from '../../../time/duration.js';
import type { Arena } from '../../../transport/buffer-pool.js';
import type { Rejecter } from './rejecter.js';

/** Turns a whole batch with rows into another, and lets its marks pass. */
export type BatchTransform = (batch: Batch) => Batch;

/** Gives a function `{ key, record }` in place of the record. */
export function withKeys({ index }: Column): BatchTransform {
  return (batch) => {
    const { words, starts } = batch.keys[index];
    const records = batch.values[RECORD];
    const at = (row: number): unknown => ({
      key: decodeKey(words, starts[row], starts[row + 1]),
      record: records.at(row),
    });
    return { ...batch, values: [{ at }] };
  };
}

/** Records without a key are spread over 2 to the power of this many keys. Checkpoints have those keys. */
const SPREAD_BITS = 6;

/** Replaces a key column by keys that are made of the rows' times. Rows with one time stay together, in their order. */
export function withSpreadKeys(batch: Batch, index: number, builder: KeyColumnBuilder): Batch {
  const timesMs = batch.numbers[TIME];
  for (let row = 0; row < timesMs.length; row++)
    builder.push(Math.imul(timesMs[row], 0x9e3779b9) >>> (32 - SPREAD_BITS));
  return batchOf(batch.ordinals, batch.marks, { ...batch, keys: batch.keys.with(index, builder.take()) });
}

/** A function may change the record that it is given, which the other branches of a fork must not see. */
export const withCopiedRecords: BatchTransform = (batch) => {
  const records = batch.values[RECORD];
  // Packed values make a fresh object for each reader anyway.
  if (!records || records instanceof PackedValues) return batch;
  return { ...batch, values: batch.values.with(RECORD, { at: (row) => copyPlainParts(records.at(row)) }) };
};

/** Rejects the records whose times are too far ahead of the clock, before a generator can see them. */
export function futureGuard(
  maxAheadMs: number | undefined,
  rejecter: Rejecter,
  arena: Arena,
): (batch: Batch, nowMs: number) => Batch {
  if (maxAheadMs === undefined) return (batch) => batch;
  const kept = new Int32List();
  return (batch, nowMs) => {
    const times = batch.numbers[TIME];
    for (let row = 0; row < times.length; row++) {
      if (times[row] > nowMs + maxAheadMs) {
        const reason = `its time, ${displayTime(times[row])}, is more than ${formatDuration(maxAheadMs)} ahead of the clock`;
        rejecter.reject(batch.ordinals, row, batch.values[RECORD]?.at(row), reason);
      } else kept.push(row);
    }
    rejecter.flush();
    const rows = kept.take();
    return rows.length === times.length ? batch : selectRows(batch, rows, arena);
  };
}

/** Whether nothing from any other worker can come between this row and the one before. */
function continuesRun({ width, parts }: Ordinals, row: number): boolean {
  const last = row * width + width - 1;
  for (let part = row * width; part < last; part++) if (parts[part] !== parts[part - width]) return false;
  return parts[last] === parts[last - width] + 1;
}

/** Makes one record of bytes from each run of rows with one time, so that the coordinator merges runs and never touches a line. */
export function toTextRuns(format: TextFormat, origin: LineOrigin, arena: Arena): BatchTransform {
  const output = new ByteWriter();
  const firstRows = new Int32List();
  return (batch) => {
    const { count } = batch.ordinals;
    const timesMs = batch.numbers[TIME];
    const starts = arena.int32(count + 1).fill(0, 0, 1);
    writeLines(format, origin, batch.values[RECORD], output, starts.subarray(1));
    for (let row = 0; row < count; row++)
      if (row === 0 || !(continuesRun(batch.ordinals, row) && Object.is(timesMs[row], timesMs[row - 1])))
        firstRows.push(row);
    const [bytes, rows] = [output.take(), firstRows.take()];
    const bare = { ...EMPTY_BATCH, ordinals: batch.ordinals, marks: batch.marks, numbers: [timesMs] };
    const at = (run: number): Uint8Array => bytes.subarray(starts[rows[run]], starts[rows[run + 1] ?? count]);
    return { ...selectRows(bare, rows, arena), values: [{ at }] };
  };
}
