import type { RecordLimits } from '../data/limits.js';
import { UsageError } from '../errors.js';
import { findLineEnd, skipLineEnd } from '../formats/bytes.js';
import type { CsvDialect } from '../formats/dialect.js';
import { JsonLinesReader } from '../formats/json/reader.js';
import { chunkOf } from '../formats/sniff.js';
import { fieldPicker, isObject, quoteValue } from '../formats/values.js';

const MOST_LISTED_FIELDS = 100;
const MOST_LISTED_DEPTH = 3;

function unknownField(name: string, field: string, known: Iterable<string>): UsageError {
  const list = [...known].slice(0, MOST_LISTED_FIELDS).map(quoteValue).join(', ');
  return new UsageError(`${name} has no field ${quoteValue(field)}. Its fields are: ${list}.`);
}

export function requireColumns(name: string, { names }: CsvDialect, fields: readonly string[]): void {
  const missing = fields.find((field) => !names.includes(field));
  if (missing !== undefined) throw unknownField(name, missing, names);
}

/** JSON has no header, so a field is unknown only if no record has it. This looks at records until all are found. */
export class FieldSearch {
  #missing: string[];
  readonly #seen = new Set<string>();

  constructor(private readonly limits: RecordLimits & { readonly fields: readonly string[] }) {
    this.#missing = [...limits.fields];
  }

  get missing(): readonly string[] {
    return this.#missing;
  }

  lookIn(lines: Uint8Array, isLast: boolean): void {
    if (this.#missing.length === 0) return;
    const chunk = chunkOf(lines, isLast);
    const reader = new JsonLinesReader(this.limits);
    for (let at = 0; at < chunk.end && this.#missing.length > 0; ) {
      const reading = reader.readRecord(chunk, at);
      if (reading.kind === 'record') {
        this.#missing = this.#missing.filter((field) => fieldPicker(field)(reading.record) === undefined);
        this.#noteFields(reading.record, []);
      }
      at = skipLineEnd(chunk.bytes, findLineEnd(chunk.bytes, at, chunk.end));
    }
  }

  /** Takes a field as found without having seen it in a record. */
  excuse(field: string): void {
    this.#missing = this.#missing.filter((each) => each !== field);
  }

  /** An input without a readable record is no sign of a wrong name. */
  requireAll(name: string): void {
    if (this.#missing.length > 0 && this.#seen.size > 0) throw unknownField(name, this.#missing[0], this.#seen);
  }

  #noteFields(value: unknown, path: readonly string[]): void {
    if (this.#seen.size >= MOST_LISTED_FIELDS) return;
    if (!isObject(value) || Array.isArray(value) || path.length === MOST_LISTED_DEPTH) this.#seen.add(path.join('.'));
    else for (const [name, field] of Object.entries(value)) this.#noteFields(field, [...path, name]);
  }
}
