/*
 * Seeded records of every kind, as JSON Lines, as a table and as values to write. Each kind comes `repeats` times, a
 * multiple of 50. Every record has the fields that test/jobs/carried.mjs needs.
 */

import fc from 'fast-check';
import { seededRandom } from '../../build/src/lab/bench/rows.js';

export const DAY_START_MS = Date.UTC(2024, 1, 29);

// biome-ignore format: a line for each sort of name
export const HOSTILE_NAMES = [
  '__proto__', 'constructor', 'toString', 'valueOf', 'hasOwnProperty', 'toJSON', 'then', 'length',
  '"', "'", '`', '\\', '\\u0041', '*/', '//', '$&', ['$', '{process.exit(7)}'].join(''), '": process.exit(7), "',
  'two\nlines', 'return\rhere', 'line\u2028separator', 'paragraph\u2029separator', 'a.b', 'a b', 'é', '水位', '😀',
  '7', '0', '-1', '01', '1e3', '4294967295',
  'reader', 'words', 'value0',
];
// biome-ignore format: a line for each sort of text
const TEXTS = [
  '', 'a', 'ab', 'abc', 'abcd', 'abcde', 'null', '0001', ' padded ', 'x'.repeat(300),
  'Zoë', 'ÿ\u0080', '水位', '😀', 'é'.repeat(70), '\u2028', '\ufffd', '\ufeffmark',
  'say "hi"', 'back\\slash', 'a/b', 'a,b;c', 'tab\there', 'two\nlines', 'cr\r\nlf', '\b\f\u001f\u007f',
];
const JSON_ONLY_TEXTS = ['\0', '\ud800', 'a\udc00\ud800'];
// biome-ignore format: a line for each sort of number
const NUMBERS = [
  '0', '-0', '-0.0', '1.0', '-1', '1E+2', '1e-7', '0.1', '0.30000000000000004', '1.2345678901234567890123',
  '5e-324', '1e-400', '1e400', '-1e400', '1.7976931348623157e308', '9007199254740991', '-9007199254740991',
  ...[26, 27, 28, 29, 30, 31, 32].flatMap((bits) => [2 ** bits - 1, 2 ** bits, -(2 ** bits), -(2 ** bits) - 1].map(String)),
];
const SITES = ['a', 'Zoë', '水位', '__proto__', 'a,"b"'];
export const columnNames = (count) => Array.from({ length: count }, (_, column) => `c${column}`);

function drawing(seed) {
  const below = seededRandom(seed);
  const oneOf = (choices) => choices[below(choices.length)];
  const shuffled = (items) =>
    items
      .map((item) => [below(1e9), item])
      .sort(([left], [right]) => left - right)
      .map(([, item]) => item);
  const texts = [...TEXTS, ...fc.sample(fc.string({ unit: 'grapheme' }), { seed, numRuns: 30 })];
  const unique = () => `${below(2 ** 30).toString(16)}-${below(2 ** 30).toString(36)}`;
  return { below, oneOf, shuffled, texts, unique };
}

/** Records are a millisecond apart, and each of the first half has a partner in the second. */
function commonFields(id, count, { oneOf }) {
  const timeMs = DAY_START_MS + id;
  const at = oneOf([
    new Date(timeMs).toISOString(),
    new Date(timeMs + 19_800_000).toISOString().replace('Z', '999+05:30'),
  ]);
  return { id, at, site: oneOf(SITES), pair: `p${id % (count / 2)}` };
}

/** Lines are put together as text, since only text can repeat a name, or spell one value in several ways. */
export function jsonLinesOf(seed, repeats) {
  const draw = drawing(seed);
  const { below, oneOf, shuffled, unique } = draw;
  const texts = [...draw.texts, ...JSON_ONLY_TEXTS];
  const escaped = (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  const quoted = (text) => (below(12) === 0 ? `"${text.replace(/./gs, escaped)}"` : JSON.stringify(text));
  const gap = () => (below(30) === 0 ? oneOf([' ', '\t ']) : '');
  const object = (members) => `{${members.map(([name, json]) => `${gap()}${quoted(name)}${gap()}:${gap()}${json}`)}}`;
  const objectOf = (fields) => object(Object.entries(fields));
  const array = (most, element) => `[${gap()}${Array.from({ length: below(most + 1) }, element)}]`;
  // An integer beyond 2^53 keeps its digits, unlike under JSON.parse.
  const anything = fc
    .sample(fc.jsonValue({ maxDepth: 3, stringUnit: 'binary' }), { seed, numRuns: 60 })
    .map((value) =>
      JSON.stringify(value, (_, part) => (typeof part === 'number' && Math.abs(part) >= 2 ** 53 ? 1.5 : part)),
    );
  const text = () => quoted(oneOf(texts));
  const number = () => oneOf([oneOf(NUMBERS), `${below(1000)}`, `${(below(2e9) - 1e9) / 10 ** below(12)}`]);
  const scalar = () => oneOf([text, number, () => oneOf(['null', 'true', 'false'])])();
  const any = () => (below(2) === 0 ? scalar() : oneOf(anything));
  const filled = (names, value) => names.map((name) => [name, value()]);
  const hostile = shuffled([...HOSTILE_NAMES, '', ...JSON_ONLY_TEXTS]);
  const user = () => objectOf({ name: text(), home: objectOf({ zip: number(), city: text() }), age: number() });
  const kinds = [
    () => Object.entries({ user: user(), v: array(3, () => objectOf({ n: number(), tags: array(3, text) })) }),
    () =>
      filled(
        ['v', 'user', 'c3'].filter(() => below(4) > 0),
        scalar,
      ),
    () => filled(shuffled(['v', 'é']), text),
    () => Object.entries({ v: any(), user: oneOf([user, any, () => 'null'])(), c3: any() }),
    () => Object.entries({ v: quoted(unique()), byId: object(filled([unique(), unique()], number)) }),
    () => columnNames(200).map((name, column) => [name, column % 8 === 7 ? scalar() : `${below(99)}`]),
    () => filled(hostile, scalar),
    () => [
      ['__proto__', user()],
      ['v', object(filled(hostile.slice(0, 12), any))],
      ['constructor', user()],
    ],
    () => [
      ['v', any()],
      ['user', user()],
      ['c3', object(filled(['a', 'b', 'a'], any))],
      ['v', any()],
      ['user', user()],
    ],
  ];
  const count = kinds.length * repeats;
  const runLength = oneOf([1, 10, 50]);
  return Array.from({ length: count }, (_, id) => {
    const kind = Math.floor(id / runLength) % kinds.length;
    const common = Object.entries(commonFields(id, count, draw)).map(([name, value]) => [name, JSON.stringify(value)]);
    const members = kinds[kind]();
    members.splice((kind + (seed >>> 0)) % (members.length + 1), 0, ...common);
    return object(members);
  });
}

/** The table's text, and the records that it stands for if `id` is among its `numbers`. */
export function tableOf(seed, repeats, otherNames) {
  const count = 2 * repeats;
  const draw = drawing(seed);
  const { below, oneOf, shuffled, texts, unique } = draw;
  const names = shuffled(['id', 'at', 'site', 'pair', 'v', ...otherNames]);
  const cellOf = (value) =>
    /^\s|\s$|[",\r\n]/.test(value) || below(9) === 0 ? `"${value.replaceAll('"', '""')}"` : value;
  const records = Array.from({ length: count }, (_, id) => {
    const given = new Map(Object.entries({ ...commonFields(id, count, draw), v: unique() }));
    // A row with a line break in a cell is read by other code than the rest, so both sorts must be common.
    const other = () => (below(names.length) < 8 ? oneOf(texts) : `${below(99)}`);
    return Object.fromEntries(names.map((name) => [name, given.get(name) ?? other()]));
  });
  const rows = [names, ...records.map((record) => names.map((name) => String(record[name])))];
  const lineEnd = oneOf(['\n', '\r\n']);
  return { text: rows.map((cells) => `${cells.map(cellOf)}${lineEnd}`).join(''), records };
}

class Point {
  x = 1;
}

/** The records of `jsonLinesOf`, some with what JSON cannot say, and a copy of each as it should arrive. */
export function valuesOf(seed, repeats) {
  const { below, oneOf } = drawing(seed);
  const kinds = ['BigInt', 'Date', 'Map', 'Set', 'SparseArray', 'NullPrototype', 'BoxedValues', 'TypedArray'];
  const options = {
    ...Object.fromEntries(kinds.map((kind) => [`with${kind}`, true])),
    maxDepth: 2,
    stringUnit: 'binary',
  };
  const anything = fc.sample(fc.anything(options), { seed, numRuns: 200 });
  const shared = {};
  const awkward = [undefined, Number.NaN, 2n ** 70n, new Date(Number.NaN), new Point(), /a/g, [shared, shared]];
  const written = jsonLinesOf(seed, repeats).map((line) => {
    const record = JSON.parse(line);
    if (below(3) > 0) return record;
    record.v = oneOf(oneOf([anything, awkward]));
    if (below(4) === 0) record.bytes = Buffer.from(line.slice(0, below(20)));
    if (below(20) === 0) record.self = record;
    return record;
  });
  const arriving = (record) =>
    Object.assign(structuredClone(record), record.bytes && { bytes: Buffer.from(record.bytes) });
  return { written, records: written.map(arriving) };
}
