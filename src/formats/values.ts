import { inspect } from 'node:util';
import { generate, literalOf } from '../data/generated.js';

export const DECIMAL = /^[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?$/i;
const MISSING_WORDS = new Set(['', 'na', 'n/a', 'null', 'nan', '\\n']);
/** No leading zero and few enough digits, so that an id such as `0001` is never changed by being read as a number. */
const PLAIN_NUMBER = /^-?(?:(?:0|[1-9]\d{0,14})|(?:0|[1-9]\d*)\.\d+)$/;
const LONGEST_QUOTED_VALUE = 80;

export function isObject(value: unknown): value is Readonly<Record<string, unknown>> {
  return typeof value === 'object' && value !== null;
}

/** What every object inherits, such as `constructor`, is not a field. A getter of the user's own class is. */
function fieldOf(record: unknown, name: string): unknown {
  return isObject(record) && (Object.hasOwn(record, name) || !(name in Object.prototype)) ? record[name] : undefined;
}

/** As `fieldPicker`, but several times faster for a picker that is kept. */
export function compiledFieldPicker(name: string): (record: unknown) => unknown {
  const isPlain = !(name.includes('.') || name in Object.prototype);
  const source = `(record) => (isObject(record) ? record[${literalOf(name)}] : undefined)`;
  return (isPlain ? generate(source, { isObject }) : undefined) ?? fieldPicker(name);
}

/** Gets a field by name or, if the record has no such field, by dotted path. */
export function fieldPicker(name: string): (record: unknown) => unknown {
  if (!(name.includes('.') || name in Object.prototype))
    return (record) => (isObject(record) ? record[name] : undefined);
  const path = name.split('.');
  return (record) => {
    const direct = fieldOf(record, name);
    return direct === undefined ? path.reduce(fieldOf, record) : direct;
  };
}

function isMissingWord(text: string): boolean {
  return text.length <= 4 && MISSING_WORDS.has(text.toLowerCase());
}

/** A finite number; NaN for a missing value, which aggregates leave out; or undefined for anything else. */
export function toNumber(value: unknown): number | undefined {
  if (typeof value === 'number') return Math.abs(value) === Number.POSITIVE_INFINITY ? undefined : value;
  return otherToNumber(value);
}

function otherToNumber(value: unknown): number | undefined {
  if (value === undefined || value === null) return Number.NaN;
  if (typeof value === 'bigint') return toNumber(Number(value));
  if (typeof value !== 'string') return undefined;
  const text = value.trim();
  if (DECIMAL.test(text)) return toNumber(Number(text));
  return isMissingWord(text) ? Number.NaN : undefined;
}

/** What a table's cell is to an aggregate that keeps values: null, a number where it plainly is one, or its text. */
export function typedCell(cell: unknown): unknown {
  if (typeof cell !== 'string') return cell;
  if (isMissingWord(cell)) return null;
  return PLAIN_NUMBER.test(cell) ? Number(cell) : cell;
}

/** A value on one short line, for a message. */
export function quoteValue(value: unknown): string {
  const text =
    typeof value === 'string' ? JSON.stringify(value) : inspect(value, { breakLength: Number.POSITIVE_INFINITY });
  return text.length > LONGEST_QUOTED_VALUE ? `${text.slice(0, LONGEST_QUOTED_VALUE)}…` : text;
}
