/* A function that only picks fields is not called. The job must give what it would if it were. */

import { describe, expect, test } from 'vitest';
import { fieldsPickedBy, onlyReads, pathPickedBy } from '../../src/data/field-picks.js';
import { Packer } from '../../src/data/packed/packer.js';
import { recordPickerOf } from '../../src/data/packed/record-picker.js';
import { ShapeTable } from '../../src/data/packed/shape-table.js';
import { Projector } from '../../src/formats/projector.js';
import { functionOf } from '../jobs/awkward.mjs';
import { spell } from '../jobs/carried.mjs';
import job, { PLACE_NAMES } from '../jobs/picking.mjs';
import { scratch } from '../support/cli.ts';
import { jsonLines } from '../support/stepping.ts';
import { collect, sharedThreads } from '../support/threads.ts';

const threads = sharedThreads();

test.each([
  ['r => r.a', ['a']],
  ['(r) =>\n  r.a\n    ?.é', ['a', 'é']],
  ['(r) => (r.a)', ['a']],
  ['({ a }) => a', ['a']],
  ['({ b, a: r, }) => r.c', ['a', 'c']],
  ['function r(r) {\n  return r.a;\n}', ['a']],
  ['({ keyOf(r) { return r.a } }).keyOf', ['a']],
  ['r=>{return r.a}', ['a']],
])('%j picks a field', (source, path) => expect(pathPickedBy(functionOf(source))).toEqual(path));

test.each([
  ['(r) => ({ a: r.b.c, d: r.d, })', { a: ['b', 'c'], d: ['d'] }],
  ['({ a, b: c }) => ({ a, c })', { a: ['a'], c: ['b'] }],
  ['function(r){return{a:r.b}}', { a: ['b'] }],
])('%j picks a record', (source, fields) =>
  expect(Object.fromEntries(fieldsPickedBy(functionOf(source)))).toEqual(fields),
);

test.each([
  '(r) => r',
  '(r) => other.a',
  '(r) => r.a()',
  '(r) => (r.a) + (r.b)',
  '(r) => (r.a, r.b)',
  '(r) => r.constructor',
  '(r) => r.a ?.5:1',
  '(r, time) => time.a',
  '({ a = 1 }) => a',
  '({ 0x10: a }) => a',
  'async (r) => r.a',
  'async function (r) { return r.a; }',
  'function* (r) { return r.a; }',
  '(r) => { r.a }',
  '(r) => { a: r.a }',
  '(r) => { return\nr.a }',
  '(r) => { return \nr.a }',
  '(r) => { returnr.a }',
  '(r) => { return r.a; function r() {} }',
  '((r) => r.a).bind(null, {})',
  '(r) => ({})',
  '(r) => ({ a: r.a, b: 1 })',
  '(r) => ({ a: r.a, a: r.b })',
  '(r) => ({ a: r.a, 1: r.b })',
  '(r) => ({ __proto__: r.a })',
  '(r) => ({ ...r.a })',
  '(r) => ({ r })',
  '(r) => ({ a: r.a }, { b: r.b })',
  '(r) => ({ a: r.a }).a',
  '(r) => ({ a: r.a ? r.b : r.c })',
])('%j does something else', (source) => {
  expect([pathPickedBy(functionOf(source)), fieldsPickedBy(functionOf(source))]).toEqual([undefined, undefined]);
});

test.each([
  ['(r) => r.a >= 1 && (r.b !== "x" || !(r.c.length <= -2))', true],
  ['function ({ a }) { return a == null; }', true],
  ['(r) => r.a.pop()', false],
  ['(r) => change (r.a)', false],
  ['(r) => (change)(r.a)', false],
  ['(r) => change?.(r.a)', false],
  ['(r) => change/**/(r.a)', false],
  ['(r) => change//?\n(r.a)', false],
  ['(r) => change`$' + '{r.a}`', false],
  ['({ a }) => a.b = 1', false],
  ['({ a }) => a.b ??= 1', false],
  ['({ a }) => a.b >>= 1', false],
  ['({ a }) => a.b++', false],
  ['({ a }) => delete a.b', false],
  ['({ a }) => a instanceof Changer', false],
  ['({ a }) => { a.b = 1; return true; }', false],
])('that %j only reads is %s', (source, expected) => expect(onlyReads(functionOf(source))).toBe(expected));

const SOURCES = {
  time: '(r) => r.at',
  key: '({ user }) => user.name',
  number: '(r) => r.n',
  value: '(r) => r.tags',
  map: '(r) => ({ id: r.id, who: r.user.name, tags: r.tags, home: r.user.home, n: r.n, none: r.absent })',
};

/** Enough of them for shapes to be learnt. `change` gives what every hundredth has instead. */
const recordsWith = (change) =>
  Array.from({ length: 400 }, (_, id) => ({
    id,
    tags: [id / 3, { tag: 'ž'.repeat(id % 4) }],
    user: { home: { zip: id }, name: 'abcdefghijklmnopqrstuvwxyz0123456789'.slice(id % 35) },
    at: 1_700_000_000_000 + id,
    n: id % 7,
    ...(id % 100 === 50 && change),
  }));

function packed(records) {
  const packer = new Packer(new ShapeTable());
  for (const record of records) packer.push(record);
  return packer.take();
}

test('ordinary records need neither objects nor calls', () => {
  const records = packed(recordsWith({}));
  const columns = [
    { type: 'time', selector: functionOf(SOURCES.time), index: 1 },
    { type: 'key', selector: 'user.name', index: 0 },
  ];
  const projector = new Projector(columns, records.shapes);
  expect([projector.pickAll(records), projector.take().numbers[1][399]]).toEqual([true, 1_700_000_000_399]);
  const map = functionOf(SOURCES.map);
  expect(recordPickerOf(map)(records).at(399)).toStrictEqual(map(recordsWith({})[399]));
});

test('records that have no shape are left to the functions', () => {
  const records = packed(Array.from({ length: 1000 }, (_, id) => ({ [`field${id}`]: 1, id })));
  expect(recordPickerOf(functionOf('({ id }) => ({ id })'))(records)).toBeUndefined();
});

test('a field of a dotted name comes before the path', () => {
  const records = packed([{ a: { b: 1 } }, { a: { b: 2 }, 'a.b': 3 }]);
  expect(new Projector([{ type: 'number', selector: 'a.b', index: 1 }], records.shapes).pickAll(records)).toBe(false);
});

test('a map that puts one object in two places is called', () => {
  expect(recordPickerOf(functionOf('(r) => ({ user: r.user, home: r.user.home })'))).toBeUndefined();
});

describe.each(['a file', 'written records'])('from %s', (origin) => {
  const outcomeOf = async (sources, place, { records, file }) => {
    const options = { threads, parallelism: 2, onError: 'reject', params: { sources, place, file } };
    const { results, rejected } = await collect(job, options, (run) => file ?? run.input('rows').writeAll(records));
    return [results.map((result) => spell(result)), rejected.map(({ line, reason, text }) => [line, reason, text])];
  };
  const called = Object.fromEntries(
    Object.entries(SOURCES).map(([name, source]) => [name, source.replace('=>', '=> /* called */')]),
  );

  test.each([
    ['nothing unusual', {}],
    ['other fields first', { user: { age: 1.5, pets: [{}], name: 'x' } }],
    ['text beyond ASCII', { user: { name: 'abcdefghijklmnopqé' } }],
    ['text beyond Latin-1', { user: { name: '東京' }, n: '12' }],
    ['an empty key', { user: { name: '' }, n: null }],
    ['numbers as keys', { user: { name: 7 }, n: 0.5, at: 1_700_000_000_000.75 }],
    ['fractions as keys', { user: { name: -0.5 }, n: -0, at: '2023-11-14T22:13:20Z' }],
    ['minus zero', { user: { name: -0 }, n: -3 }],
    ['a key of parts', { user: { name: ['a', 1] }, n: undefined }],
    ['no key', { user: {} }],
    ['nothing to pick from', { user: null }],
    ['a text to pick from', { user: 'ada' }],
    ['no number', { n: 'many' }],
    ['a time out of range', { at: 1e16 }],
    ['what V8 serializes', { tags: /a/ }],
  ])('it is as if the functions were called, with %s', async (_, change) => {
    const records = recordsWith(change);
    const file = origin === 'a file' ? scratch({ 'in.jsonl': jsonLines(records) }).file('in.jsonl') : undefined;
    for (const place of PLACE_NAMES) {
      const expected = await outcomeOf(called, place, { records, file });
      expect(expected[0].length).toBeGreaterThan(30);
      expect(await outcomeOf(SOURCES, place, { records, file }), place).toEqual(expected);
    }
  });
});
