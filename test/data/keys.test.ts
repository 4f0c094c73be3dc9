import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeKey, KeyColumnBuilder } from '../../src/data/key-column.js';
import { KeyTable } from '../../src/operators/key-table.js';
import { ownerOf } from '../../src/runtime/routing.js';

function intern(table, keys) {
  const builder = new KeyColumnBuilder();
  for (const key of keys) builder.push(key);
  const idsAt = table.intern(builder.take());
  const ids = table.kernels.int32(idsAt, keys.length).slice();
  table.kernels.release();
  return ids;
}

// Flink's own values, with a maximum parallelism of 128.
test.each([
  ['', 94, 2, 5],
  [0, 94, 2, 5],
  [-1, 94, 2, 5],
  ['a', 81, 2, 5],
  ['hello', 35, 1, 2],
  ['world', 66, 2, 4],
  ['flink', 98, 3, 6],
  ['😀', 54, 1, 3],
  [1, 86, 2, 5],
  [42, 29, 0, 1],
  [42n, 29, 0, 1],
  [1_700_000_000_000, 64, 2, 4],
])('the key %o is in group %i, as in Flink', (key, group, ofFour, ofEight) => {
  expect([128, 4, 8].map((parallelism) => ownerOf(key, parallelism))).toEqual([group, ofFour, ofEight]);
});

const anyText = fc.string({
  unit: fc.oneof(fc.constantFrom('a', 'é', '\0'), fc.nat(0xffff).map(String.fromCharCode), fc.constant('😀')),
});

test('text hashes as in Java, whatever its characters', () => {
  // A key of one part hashes as that part does, but by way of JavaScript rather than the kernels.
  fc.assert(
    fc.property(anyText, (key) => ownerOf(key, 128) === ownerOf([key], 128)),
    { seed: 1, numRuns: 1000 },
  );
});

test('every key comes back from its words as it was', () => {
  const part = fc.oneof(
    anyText,
    fc.double({ noNaN: true }).map((number) => number + 0),
    fc.boolean(),
    fc.bigInt({ min: 2n ** 53n, max: 2n ** 80n }),
  );
  const roundTrip = (key) => {
    const builder = new KeyColumnBuilder();
    builder.push(key);
    const { words, starts } = builder.take();
    expect(decodeKey(words, starts[0], starts[1])).toEqual(key);
  };
  fc.assert(fc.property(fc.oneof(part, fc.array(part)), roundTrip), { seed: 2, numRuns: 1000 });
});

test('keys of different types stay apart, and equal numbers do not', () => {
  const ids = intern(new KeyTable(), ['1', 1, true, 'true', [1], ['1'], 1n, 0, -0]);
  expect([...ids]).toEqual([0, 1, 2, 3, 4, 5, 1, 6, 6]);
});

test('the table keeps exactly the keys that are retained, through growth and removal', () => {
  const round = fc.record({
    added: fc.array(fc.nat(400), { size: 'large' }),
    dropped: fc.array(fc.nat(400), { size: 'large' }),
  });
  const keyOf = (number) => (number % 3 === 0 ? `a rather long key, number ${number}` : `k${number}`);
  const check = (rounds) => {
    const table = new KeyTable();
    const held = new Map();
    for (const { added, dropped } of rounds) {
      for (const [index, id] of intern(table, added.map(keyOf)).entries()) {
        if (!held.has(added[index])) table.retain(id);
        expect(held.get(added[index]) ?? id).toBe(id);
        held.set(added[index], id);
      }
      for (const number of dropped) {
        if (held.has(number)) table.release(held.get(number));
        held.delete(number);
      }
      table.sweep();
      expect(table.size).toBe(held.size);
      expect([...held.values()].map((id) => table.keyOf(id))).toEqual([...held.keys()].map(keyOf));
    }
  };
  fc.assert(fc.property(fc.array(round), check), { seed: 3, numRuns: 40, endOnFailure: true });
});

test('many keys sort into the same order as few, colliding hashes included', () => {
  const table = new KeyTable();
  const ids = intern(
    table,
    Array.from({ length: 3000 }, (_, number) => `${number % 2 ? 'Aa' : 'BB'}${number >> 1}`),
  );
  const { kernels } = table;
  kernels.run.defineAccumulators(0, 0, 0);
  const slice = kernels.run.createSlice(0, 1, 0, 0);
  for (const id of ids) kernels.run.addAccumulatorToSlice(slice, id);
  const [keyIds, cells] = [kernels.reserve(ids.byteLength), kernels.reserve(ids.byteLength)];
  kernels.run.listSlice(slice, keyIds, cells, 1);
  expect([...kernels.int32(keyIds, ids.length)]).toEqual([...ids].sort(table.compare));
});

test('keys that nothing retains are forgotten, and those that are retained keep their ids', () => {
  const table = new KeyTable();
  const [kept, keptLong] = intern(table, ['kept', 'kept, and too long for a record']);
  table.retain(kept);
  table.retain(keptLong);
  let largestId = 0;
  for (let round = 0; round < 100; round++) {
    const keys = Array.from({ length: 500 }, (_, key) => `${key % 2 ? 'a passing key ' : ''}${round}-${key}`);
    const ids = intern(table, keys);
    expect([...ids].map((id) => table.keyOf(id))).toEqual(keys);
    largestId = Math.max(largestId, ...ids);
    table.sweep();
  }
  expect(largestId).toBeLessThan(2000);
  expect([...intern(table, ['kept', 'kept, and too long for a record'])]).toEqual([kept, keptLong]);
});
