/*
 * A job makes only the fields that a function's source names. However the function is written, it must give what it
 * gives in plain JavaScript on the whole record.
 */

import { describe, expect, test } from 'vitest';
import { seenByFunction } from '../../src/data/field-use.js';
import { Packer } from '../../src/data/packed/packer.js';
import { RecordView } from '../../src/data/packed/record-view.js';
import { ShapeTable } from '../../src/data/packed/shape-table.js';
import job, { functionOf } from '../jobs/awkward.mjs';
import { spell } from '../jobs/carried.mjs';
import { scratch } from '../support/cli.ts';
import { jsonLines } from '../support/stepping.ts';
import { collect, sharedThreads } from '../support/threads.ts';

const threads = sharedThreads();

/** One shape, often enough that the outer object and then each nested one come to be made in part. */
const makeRecords = () =>
  Array.from({ length: 260 }, (_, id) => ({
    id,
    kind: `k${id % 3}`,
    n: id % 7,
    user: { name: `u${id % 5}`, home: { city: `c${id % 4}`, zip: id }, age: id % 2 },
    tags: [`t${id % 3}`, 'z', 'a'],
    maybe: id % 4 === 0 ? null : { deep: id % 3, other: 1 },
    16: id % 3,
    é: id % 2,
    $: id % 5,
    last: `l${id % 2}`,
  }));

/** What a key function changes goes on only if a function before it has made the record already. */
const keyed = (records, key) => records.map((record) => [structuredClone(key(record)), record]);
const keyedByCopy = (records, key) => records.map((record) => [key(structuredClone(record)), record]);
const filtered = (records, keep) => records.filter((record) => keep(record));

/** What each place of the job does, in plain JavaScript. */
const MODELS = {
  map: (records, apply) => records.map((record) => apply(record, record.id)),
  flatMap: (records, apply) => records.flatMap((record) => [...apply(record)]),
  filter: filtered,
  shuffledFilter: filtered,
  filterAndMap: (records, keep) =>
    filtered(records, keep).map(({ n, added, user, tags }) => [n, added, user.name, user.home, tags]),
  filterAndKey: (records, keep) => keyed(filtered(records, keep), ({ user }) => user.home.zip),
  besideFilter: (records) => records,
  key: keyedByCopy,
  filteredKey: keyed,
  shuffledKey: keyedByCopy,
  process(records, functions) {
    const [emitted, contexts] = [[], {}];
    for (const record of records) {
      contexts[record.kind] ??= { emit: (result) => emitted.push(structuredClone(result)) };
      functions.onRecord(record, contexts[record.kind]);
    }
    return emitted;
  },
  fold: (records, functions) => [records.reduce((state, record) => functions.add(state, record), functions.create())],
};

/** Reads the records from a file, unless they are to be `written`. */
function runIn(places, source, { written, ...options } = {}) {
  const file = written ? undefined : scratch({ 'in.jsonl': jsonLines(makeRecords()) }).file('in.jsonl');
  return collect(job, { threads, parallelism: 1, params: { source, places, file }, ...options }, async (run) => {
    for (const place of written ? places : []) await run.input(place).writeAll(written);
  });
}

async function expectAsPlain(places, source, make = undefined) {
  const outputs = await runIn(places, source, { written: make?.() });
  expect(outputs.rejected).toEqual([]);
  for (const place of places) {
    const expected = MODELS[place]((make ?? makeRecords)(), functionOf(source)).map((value) => spell(value));
    const results = outputs[place].map((value) => spell(value));
    const at = expected.findIndex((text, index) => text !== results[index]);
    expect(results[at], `result ${at} of ${place}`).toBe(expected[at]);
    expect(results.length, place).toBe(expected.length);
  }
}

test('these records are enough for a function to be given only what it names', () => {
  const packer = new Packer(new ShapeTable());
  for (const record of makeRecords()) packer.push(record);
  const view = new RecordView(seenByFunction(functionOf('(r) => r.n + r.user.home.city'))).over(packer.take());
  expect(makeRecords().map((_, row) => view.at(row))[240]).toEqual({ n: 2, user: { home: { city: 'c0' } } });
});

// biome-ignore-start lint/suspicious/noTemplateCurlyInString: the texts are source code
const READERS = [
  'r => r.user.home.city + r.last',
  '({ n, user: who }) => [n, who]',
  '({ n = 5, absent = 6, last }) => [n, absent, last]',
  '({ user }) => [user.name, user.home?.city, user.absent?.deeper]',
  '({ user: who, tags }) => [who.home.zip, tags.length, who.name.toUpperCase()]',
  '({ user, n }) => [user.name, { ...user }]',
  '({ user }) => [user.name, user.hasOwnProperty("age"), "age" in user]',
  '({ user }, time, other = user) => [user.name, other.age]',
  '({ id, ...rest }) => rest',
  '({ user: { home: { city } }, tags: [tag] }) => city + tag',
  '({ 0x10: sixteen, é }) => [sixteen, é]',
  "({ 'last': a, ['ki' + 'nd']: b }) => a + b",
  '({ n }, time, { last } = { last: n }) => [time, last]',
  '(r, time, late = r.last) => [r.n, late]',
  '(r = {}) => r.last',
  '(...all) => all[0].last',
  'function () { return arguments[0].last; }',
  'function (r) { return [r.n, (() => arguments[0].last)()]; }',
  "(r) => [r.n, eval('r' + '.last')]",
  '(r) => [r.n, \\u0072.last, r.l\\u0061st]',
  '(r) => { const alias = r; return [r.n, alias.last]; }',
  '(r) => { const { user } = r, home = r.user.home; return [user.age, home.zip]; }',
  '(r) => [r.user.name, r.user]',
  '(r) => { with (r.user) return name + r.user.age; }',
  "(r) => [r.n, r['last'], r[16]]",
  "(r) => [r.user['age'], r.user?.['name'], r.user.home.zip]",
  "(r) => [r.n, r.hasOwnProperty('last')]",
  "(r) => [r.user.name, r.user.hasOwnProperty?.('age')]",
  '(r) => [r.n, (r.valueOf)().last]',
  '(r) => [r.user.name.toUpperCase(), r.tags.join(), r.tags.length, r.last.length]',
  '(r) => [r?.maybe?.deep, r.absent?.deep, r.n?.deep, r.maybe ?.5:1]',
  '(r) => `${r.kind}/${`${r.user.home.zip}`}/r.n`',
  '(r) => [r.n, ((_, whole) => whole.last)`${r}`]',
  '(r) => [r /* .n */ .last, r.user // .name\n.age]',
  '(r) => r\n  .user\n  . home\n  ?. city',
  '(/* a, */ r /* ) => 1 */) => r.last',
  'function /* (a) */ named(r,) { return r.last; }',
  '($) => [$.$, $.é]',
  '(é) => [é.é, é.last]',
  'async => async.last',
  '(r) => [r.n, [{ last: 1 }].map((r) => r.last), r.kind]',
  '(r) => [r.n, { r }.r.last]',
  '(r) => [r.n, { ...r }, { ...r.user.home }]',
  "(r) => [r.n, 'last' in r]",
  "(r) => [r.user.name, 'age' in r.user]",
  '(r) => { const names = [r.n]; for (const name in r) names.push(name); return names; }',
  '(r) => [r.user.name, JSON.stringify(r.user), Object.keys(r.user.home)]',
  '(r) => { r.n += 1; r.user.age++; delete r.last; return [r.n, r.user.age, r.last]; }',
  '(r) => { r.get = function () { return this.last; }; return r.get(); }',
  '(r) => { r.get = function () { return this.last; }; return (r.get)(); }',
  '(r) => { r.get = function () { return this.last; }; return r.get /* now */ (); }',
  'function (skipped, r) { return this.by + r.last; }.bind({ by: 1 }, 0)',
  'new Proxy((r) => r.n, { apply: (_, __, [whole]) => whole.last })',
  "Object.assign((r) => r.last, { toString: () => '(r) => r.n' })",
  'new (class { pick(r) { return r.last; } })().pick',
  "({ ['a(b)'](r) { return r.last; } })['a(b)']",
  '(() => { let kept; return (r) => { const before = kept?.last; kept = r; return [r.n, before]; }; })()',
  '(() => { let ask; return (r) => { const before = ask?.(); ask = () => r.user.name + r.last; return before; }; })()',
];
// biome-ignore-end lint/suspicious/noTemplateCurlyInString: the texts are source code

test.each(READERS)('a map sees the record: %j', (source) => expectAsPlain(['map'], source));

test.each([
  'function* (r) { yield r.user.name; yield r.last; }',
  '({ *each({ tags, n }) { yield* tags; yield n; } }).each',
  '(r) => r.tags.map((tag) => tag + r.user.home.city)',
  '(r) => new Set([r.n, r])',
])('a flatMap sees the record: %j', (source) => expectAsPlain(['flatMap'], source));

const FILTERS = ['filter', 'shuffledFilter', 'filterAndMap'];

test.each([
  '() => true',
  '(r) => r.n >= 2 && r.user.home.zip !== 250',
  '(r) => (r.added = r.n)',
  '(r) => r.n++',
  '(r) => --r.user.home.zip',
  '(r) => (r.n >>= 1)',
  '(r) => (r.n <<= 1) >= 2',
  '(r) => (r.added ??= 1)',
  '(r) => delete r.user.name',
  '(r) => ([r.n, r.added] = [r.id, r.n])',
  '(r) => { for (r.added of [1]); return true; }',
  '(r) => { const x = r.n = 3; return x; }',
  '(r) => r.tags.push(r.n)',
  '(r) => r.tags.sort()',
  '(r) => Object.assign(r.user.home, { zip: 0 })',
  "(r) => Reflect.set(r, 'added', 1)",
  '({ user }) => (user.name += 1)',
  '({ tags }) => tags.pop()',
  '({ user }) => user.home.zip++',
  '({ user }) => Object.assign(user.home, { city: 1 })',
  '(r) => r.maybe && Object.assign(r.maybe, { deep: 9 })',
])('a filter passes on the whole record, with what it has changed: %j', (source) =>
  expectAsPlain([...FILTERS, 'filterAndKey', 'besideFilter'], source),
);

test.each([
  '(r) => r.when.setTime(5)',
  '(r) => r.set.add(2)',
  '(r) => r.map.set(2, 2)',
  '(r) => r.bytes.fill(7)',
  '(r) => r.octets.reverse()',
  '(r) => r.doubles?.fill(7) ?? true',
])('so it does with what JSON has no form for: %j', (source) =>
  expectAsPlain(FILTERS.slice(0, 2), source, () =>
    Array.from({ length: 200 }, (_, id) => ({
      id,
      when: new Date(id),
      set: new Set([1]),
      map: new Map([[1, 1]]),
      bytes: Buffer.from('abc'),
      octets: Uint8Array.of(1, 2),
      doubles: id % 10 === 0 ? Float64Array.of(1) : null,
    })),
  ),
);

test.each([
  '(r) => [r.user.home.city, r.n]',
  '({ tags }) => tags',
  '(r) => (r.added = r.kind)',
  '(r) => r.tags.shift()',
  '(r) => Object.assign(r.user.home, { zip: 0 }).city',
])('a key function leaves the record whole: %j', (source) =>
  expectAsPlain(['key', 'filteredKey', 'shuffledKey'], source),
);

test.each([
  '{ onRecord(r, context) { context.emit([r.user.home.city, r.last]); } }',
  '{ onRecord: ({ n, user }, { emit }) => void emit([n, user]) }',
  '{ onRecord(r, context) { context.emit([r.n, context.state]); context.state = r; } }',
  '{ onRecord(r, context) { context.emit([r.user.name, context.state]); context.state = r.user; } }',
  '{ onRecord() { arguments[1].emit(arguments[0]); } }',
  'new (class { #name = "last"; pick(r) { return r[this.#name]; } onRecord(r, c) { c.emit([r.n, this.pick(r)]); } })()',
])('a process function sees the record: %j', (source) => expectAsPlain(['process'], source));

test.each([
  '{ create: () => "", add: (text, r) => text + r.user.home.city }',
  '{ create: () => ({ n: 0 }), add: ({ n }, { id, user }) => ({ n: n + id + user.age }) }',
  '{ create: () => [], add: (r, whole) => [r.length, whole] }',
  '{ create: () => "", add: (text = "(a, b)", r) => text + r.last }',
  '{ create: () => "", add: (...both) => both[0] + both[1].last }',
  'new (class { by = "-"; create() { return ""; } add(text, r) { return text + this.by + r.last; } })()',
])('a fold sees the record: %j', (source) => expectAsPlain(['fold'], source));

describe('a record on which a function throws is shown whole', () => {
  const check = (before = '') => `${before} if (r.id % 50 === 49) throw new Error(r.user.name);`;
  const thrownOn = () => makeRecords().filter(({ id }) => id % 50 === 49);
  const throwers = [
    ...['map', 'flatMap', ...FILTERS, 'key', 'filteredKey', 'shuffledKey'].map((place) => [
      place,
      `(r) => { ${check()} return [1]; }`,
    ]),
    ['process', `{ onRecord(r) { ${check()} } }`],
    ['fold', `{ create: () => 0, add(_, r) { ${check()} } }`],
  ];

  test.each(throwers)('among the rejections of a %s', async (place, source) => {
    const { rejected } = await runIn([place], source, { onError: 'reject' });
    expect(rejected.map(({ text }) => text)).toEqual(thrownOn().map((record) => JSON.stringify(record)));
  });

  test.each(throwers)('in the error of a %s', async (place, source) => {
    const error = await runIn([place], source.replace('% 50 === 49', '=== 249')).catch((thrown) => thrown);
    expect([error.name, error.cause.message, error.record]).toEqual(['OperatorError', 'u4', makeRecords()[249]]);
  });

  const changer = (id) => `(r) => { r.n = -1; if (r.id === ${id}) throw new Error(); return [1]; }`;

  test.each(['map', 'flatMap', ...FILTERS])('in the error of a %s, with what that has changed', async (place) => {
    for (const id of [1, 249]) {
      const error = await runIn([place], changer(id)).catch((thrown) => thrown);
      expect(error.record).toEqual({ ...makeRecords()[id], n: -1 });
    }
  });

  test.each(['map', 'filter'])('as it was read, if it is rejected by a %s that has changed it', async (place) => {
    const { rejected } = await runIn([place], changer(249), { onError: 'reject' });
    expect(rejected).toMatchObject([{ line: 250, text: JSON.stringify(makeRecords()[249]) }]);
  });
});
