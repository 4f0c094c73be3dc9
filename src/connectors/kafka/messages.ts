import type { RecordsBatch } from '@platformatic/kafka';
import { UsageError } from '../../errors.js';
import { ACCESS_LOG_FIELDS } from '../../formats/access-log.js';
import { isLineEnd, LINE_FEED, SPACE } from '../../formats/bytes.js';
import { fieldsOf } from '../../formats/detection/record-needs.js';
import { unknownField } from '../../formats/detection/unknown-field.js';
import type { Dialect } from '../../formats/dialect.js';
import { ENVELOPE_FIELDS, Envelope } from '../../formats/envelopes.js';
import { fieldsOfLines, linesDialectOf } from '../../formats/lines.js';
import { setting } from '../../setting-names.js';
import type { InputSettings } from '../byte-input.js';

/** Bits of a record batch's attributes. */
const HAS_APPEND_TIME = 1 << 3;
const IS_CONTROL = 1 << 5;

/** The values of some messages as lines, with their envelopes. */
export interface Lines {
  /** Where they start among the bytes of their split. */
  readonly start: number;
  readonly bytes: Uint8Array;
  readonly envelopes: Float64Array;
}

/** A topic may be empty, so nothing is found from its content: values are JSON unless the options say otherwise. */
export function dialectOf(name: string, settings: InputSettings): Dialect {
  const { columns, numbers = [], separator, decimal, encoding, pattern, quotes } = settings.options;
  const { format = pattern !== undefined ? 'lines' : (columns ?? separator) ? 'csv' : 'jsonl' } = settings.options;
  if (new TextDecoder(encoding).encoding !== 'utf-8')
    throw new UsageError(`The values of ${name} are read as UTF-8, so leave out the encoding.`);
  const common = { isSurelyUtf8: true, hasEnvelopes: true };
  if (format === 'json' || format === 'jsonl') return { ...common, format: 'jsonl' };
  const lines = format === 'lines' ? linesDialectOf(settings.options) : undefined;
  const names = lines ? fieldsOfLines(lines.pattern) : format === 'csv' ? columns : ACCESS_LOG_FIELDS;
  if (!names)
    throw new UsageError(`${name} has no header row, so name the columns of its values with ${setting('--columns')}.`);
  const missing = fieldsOf(settings).find((field) => !names.includes(field));
  if (missing !== undefined) throw unknownField(name, missing, names);
  if (lines) return { ...common, ...lines };
  return format === 'csv'
    ? { ...common, format, names, numbers, decimal, separator: separator ?? ',', ignoresQuotes: quotes === false }
    : { ...common, format: 'access-log' };
}

/**
 * Lays out the messages with offsets from `from` up to `to`. Tombstones and transaction markers are left out.
 * With `joinsLines`, the line breaks inside a value become spaces.
 */
export function linesOf(
  batches: readonly RecordsBatch[],
  { from, to, start, joinsLines }: { from: number; to: number; start: number; joinsLines: boolean },
): Lines {
  const wanted = batches.filter(({ attributes }) => (attributes & IS_CONTROL) === 0);
  let mostBytes = 0;
  for (const { records } of wanted) for (const { value } of records) mostBytes += (value?.length ?? 0) + 1;
  const bytes = new Uint8Array(mostBytes);
  const envelopes = new Float64Array(ENVELOPE_FIELDS * wanted.reduce((sum, { records }) => sum + records.length, 0));
  let [byteCount, fieldCount] = [0, 0];
  for (const batch of wanted) {
    const [firstOffset, firstMs] = [Number(batch.firstOffset), Number(batch.firstTimestamp)];
    const appendMs = batch.attributes & HAS_APPEND_TIME ? Number(batch.maxTimestamp) : undefined;
    for (const { value, offsetDelta, timestampDelta } of batch.records) {
      const offset = firstOffset + offsetDelta;
      if (!value || offset < from || offset >= to) continue;
      byteCount = writeLine(value, bytes, byteCount, joinsLines);
      envelopes[fieldCount + Envelope.End] = start + byteCount;
      envelopes[fieldCount + Envelope.Time] = appendMs ?? firstMs + Number(timestampDelta);
      envelopes[fieldCount + Envelope.Offset] = offset;
      fieldCount += ENVELOPE_FIELDS;
    }
  }
  return { start, bytes: bytes.subarray(0, byteCount), envelopes: envelopes.subarray(0, fieldCount) };
}

/** Returns where the line ends. */
function writeLine(value: Uint8Array, bytes: Uint8Array, at: number, joinsLines: boolean): number {
  let end = at + value.length;
  bytes.set(value, at);
  while (end > at && isLineEnd(bytes[end - 1])) end--;
  if (joinsLines) for (let place = at; place < end; place++) if (isLineEnd(bytes[place])) bytes[place] = SPACE;
  bytes[end] = LINE_FEED;
  return end + 1;
}
