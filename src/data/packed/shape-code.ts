/*
 * The code that is generated for a shape. It has a few lines for each field, with branches for the common types. V8
 * compiles only the branches that a field has taken, so a field of one type costs a comparison and a load, and one whose
 * type varies costs only itself a little more. That is three times as fast as one loop for all fields.
 */

import { DOUBLE, INTEGER, LATIN1, TAG_BITS, TAG_MASK } from '../../kernels/packed-format.js';
import { generate, literalOf } from '../generated.js';
import { FieldTexts } from './texts.js';

/** Beyond this many fields, V8 would take too long to optimise the code. */
const MOST_UNPACKED_FIELDS = 250;
const MOST_PACKED_FIELDS = 64;
const MOST_UNROLLED_SKIPS = 8;

/** What an unpacker needs of `PackedValues`. */
export interface WordReader {
  readonly words: Int32Array;
  readonly view: DataView;
  readonly bytes: Buffer;
  /** The word after the value that was last made. */
  place: number;
  next(): unknown;
  readWhole(at: number): unknown;
  /** Returns the word after the value at `at`. */
  skip(at: number): number;
}

export type Unpacker = (reader: WordReader, at: number) => Record<string, unknown>;

/** Makes a part of the value at `at`. */
type PartReader = { read(reader: WordReader, at: number): unknown }['read'];

/** What becomes of a field. */
export type Part = 'whole' | 'skipped' | PartReader;

export function objectLiteral(names: readonly string[], sourceOf: (field: number) => string): string {
  // In a literal, only the computed form makes `__proto__` a field.
  const keyOf = (name: string): string => (name === '__proto__' ? `[${literalOf(name)}]` : literalOf(name));
  return `{ ${names.map((name, field) => `${keyOf(name)}: ${sourceOf(field)}`).join(', ')} }`;
}

function unpackingOf(part: Part, field: number): string {
  const [value, helper] = [`value${field}`, `helper${field}`];
  if (typeof part === 'function') return `const ${value} = ${helper}(reader, at); at = reader.place;`;
  const set = (source: string): string => (part === 'whole' ? `${value} = ${source};` : '');
  return `
    let ${value};
    header = words[at];
    tag = header & ${TAG_MASK};
    if (tag === ${INTEGER}) { ${set(`header >> ${TAG_BITS}`)} at++; }
    else if (tag === ${LATIN1}) { ${set(`${helper}.read(words, bytes, at)`)} at += ((header >>> ${TAG_BITS}) + 7) >> 2; }
    else if (tag === ${DOUBLE}) { ${set('view.getFloat64(at * 4 + 4, true)')} at += 3; }
    else { ${set('reader.readWhole(at)')} at = ${part === 'whole' ? 'reader.place' : 'reader.skip(at)'}; }`;
}

/** `parts` says what becomes of each field. By default all are made whole. */
export function compileUnpacker(names: readonly string[], parts: readonly Part[] = []): Unpacker | undefined {
  const fields = names.map((name, field) => ({ name, field, part: parts[field] ?? 'whole' }));
  const made = fields.filter(({ part }) => part !== 'skipped');
  if (made.length > MOST_UNPACKED_FIELDS) return undefined;
  const steps = made.map(
    ({ part, field }, index) => skippingOf((made[index - 1]?.field ?? -1) + 1, field) + unpackingOf(part, field),
  );
  const source = `(${made.map(({ field }) => `helper${field}`)}) => (reader, at) => {
    const { words, view, bytes } = reader;
    let header, tag;
    ${steps.join('')}
    ${skippingOf((made.at(-1)?.field ?? -1) + 1, names.length)}
    reader.place = at;
    return ${objectLiteral(
      made.map(({ name }) => name),
      (index) => `value${made[index].field}`,
    )};
  }`;
  const helpers = made.map(({ part }) => (typeof part === 'function' ? part : new FieldTexts()));
  return generate<(...helpers: object[]) => Unpacker>(source)?.(...helpers);
}

/** Steps over the fields from `from` up to `to`: a few each by its own lines, and many by a loop. */
function skippingOf(from: number, to: number): string {
  if (to - from > MOST_UNROLLED_SKIPS) return `for (let left = ${to - from}; left > 0; left--) at = reader.skip(at);`;
  return Array.from({ length: to - from }, (_, index) => unpackingOf('skipped', from + index)).join('');
}

/** What a packer needs of `Packer`, whose `Field` is whatever it knows a field by. */
export interface WordSink<Field> {
  /** Where the next word goes. */
  end: number;
  makeRoom(wordCount: number): Int32Array;
  writeText(text: string): boolean;
  writeOther(value: unknown, field: Field, depth: number): boolean;
}

/**
 * Writes the header and then the object's fields. Returns false if the packed form does not cover one of them, and
 * nothing, without writing, if the value is not a plain object with just the shape's names.
 */
export type FieldPacker = <Field>(
  sink: WordSink<Field>,
  header: number,
  value: unknown,
  fields: readonly Field[],
  depth: number,
) => boolean | undefined;

export function compilePacker(names: readonly string[]): FieldPacker | undefined {
  if (names.length > MOST_PACKED_FIELDS) return undefined;
  const fields = names.map(
    (name, field) => `
      value = object[${literalOf(name)}];
      if (typeof value !== 'number') {
        sink.end = end;
        if (!(typeof value === 'string' ? sink.writeText(value) : sink.writeOther(value, fields[${field}], depth))) return false;
        words = sink.makeRoom(${3 * (names.length - field)});
        end = sink.end;
      } else if ((value << ${TAG_BITS}) >> ${TAG_BITS} === value && (value !== 0 || 1 / value > 0)) words[end++] = (value << ${TAG_BITS}) | ${INTEGER};
      else { double[0] = value; words[end] = ${DOUBLE}; words[end + 1] = halves[0]; words[end + 2] = halves[1]; end += 3; }`,
  );
  const source = `(double, halves, hasOwnField) => (sink, header, object, fields, depth) => {
    if (typeof object !== 'object' || object === null || object.constructor !== Object || Array.isArray(object)) return;
    let count = 0;
    for (const name in object) {
      if (!(${names.map((name, field) => `count === ${field} ? name === ${literalOf(name)} : `).join('')}false)) return;
      if (!hasOwnField.call(object, name)) return;
      count++;
    }
    if (count < ${names.length}) return;
    let words = sink.makeRoom(${1 + 3 * names.length}), end = sink.end, value;
    words[end++] = header;
    ${fields.join('')}
    sink.end = end;
    return true;
  }`;
  const double = new Float64Array(1);
  const helpers = [double, new Int32Array(double.buffer), Object.prototype.hasOwnProperty];
  return generate<(...helpers: object[]) => FieldPacker>(source)?.(...helpers);
}
