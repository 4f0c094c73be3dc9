import { type Batch, EMPTY_BATCH, RECORD, selectRows, TIME } from '../../../data/batch.js';
import { ByteWriter } from '../../../data/byte-writer.js';
import { copyPlainParts } from '../../../data/copies.js';
import { decodeKey } from '../../../data/key-column.js';
import { Int32List } from '../../../data/lists.js';
import type { Ordinals } from '../../../data/ordinals.js';
import { afterFunction, type Conventions } from '../../../formats/dialect.js';
import { Projector, withValues } from '../../../formats/projector.js';
import { displayTime, type LineOrigin, writeLines } from '../../../formats/text-lines.js';
import { flatMapStep } from '../../../operators/transforms/flat-map.js';
import { mapOrFilterStep } from '../../../operators/transforms/map-filter.js';
import { type BatchTransform, KeptRows } from '../../../operators/transforms/transform.js';
import type { Column } from '../../../plan/columns.js';
import type { FunctionNode, TextFormat } from '../../../plan/plan.js';
import { formatDuration } from '../../../time/duration.js';
import type { Arena } from '../../../transport/buffer-pool.js';
import type { Rejecter } from './rejecter.js';

/*
 * The operators without state. Each turns a whole batch with rows into another, and lets its marks pass.
 */
export function functionStep({ kind, apply }: FunctionNode, rejecter: Rejecter, arena: Arena): BatchTransform {
  return kind === 'flatMap' ? flatMapStep(apply, rejecter) : mapOrFilterStep(kind, apply, rejecter, arena);
}

export function withKeyStep({ index }: Column): BatchTransform {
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

export const copyStep: BatchTransform = (batch) => {
  const records = batch.values[RECORD];
  if (!records) return batch;
  return { ...batch, values: batch.values.with(RECORD, { at: (row) => copyPlainParts(records.at(row)) }) };
};

/**
 * Fills the columns that readers need from the records, and rejects those that cannot fill them. With `areAsRead`, only
 * filters lie between their source and here, so a name picks the same cell as it would there.
 */
export function projectionStep(
  columns: readonly Column[],
  areAsRead: boolean,
  rejecter: Rejecter,
  stage: { readonly arena: Arena; readonly conventions: Conventions },
): BatchTransform {
  const projectors = new Map<Conventions, Projector>();
  return (batch) => {
    const conventions = areAsRead ? stage.conventions : afterFunction(stage.conventions);
    const projector = projectors.get(stage.conventions) ?? new Projector(columns, conventions);
    projectors.set(stage.conventions, projector);
    const inputs = batch.values[RECORD];
    const times = batch.numbers[TIME];
    const kept = new KeptRows(batch, stage.arena);
    for (let row = 0; row < times.length; row++) {
      const record = inputs.at(row);
      try {
        const reason = projector.push(record, times[row]);
        if (reason === undefined) kept.add(row, record);
        else rejecter.reject(batch.ordinals, row, record, reason);
      } catch (error) {
        rejecter.fail(batch.ordinals, row, record, error);
      }
    }
    rejecter.flush();
    const rows = kept.toBatch();
    const picked = projector.take();
    picked.numbers[TIME] = rows.numbers[TIME];
    return withValues({ ...rows, ...picked }, columns, rows.values[RECORD], conventions);
  };
}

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

/** Makes one record of bytes from each run of rows, so that the coordinator merges runs and never touches a line. */
export function textStep(format: TextFormat, origin: LineOrigin, arena: Arena): BatchTransform {
  const output = new ByteWriter();
  const firstRows = new Int32List();
  return (batch) => {
    const { count } = batch.ordinals;
    const starts = arena.int32(count + 1).fill(0, 0, 1);
    writeLines(format, origin, batch.values[RECORD], output, starts.subarray(1));
    for (let row = 0; row < count; row++) if (row === 0 || !continuesRun(batch.ordinals, row)) firstRows.push(row);
    const [bytes, rows] = [output.take(), firstRows.take()];
    const bare = { ...EMPTY_BATCH, ordinals: batch.ordinals, marks: batch.marks, numbers: [batch.numbers[TIME]] };
    const at = (run: number): Uint8Array => bytes.subarray(starts[rows[run]], starts[rows[run + 1] ?? count]);
    return { ...selectRows(bare, rows, arena), values: [{ at }] };
  };
}
