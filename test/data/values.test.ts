import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Packer } from '../../src/data/packed/packer.js';
import { ShapeTable } from '../../src/data/packed/shape-table.js';

function cross(values) {
  const packer = new Packer(new ShapeTable());
  for (const value of values) packer.push(value);
  const packed = packer.take();
  return values.map((_, row) => packed.at(row));
}

test('values cross threads as under structuredClone', () => {
  const options = {
    withBigInt: true,
    withDate: true,
    withMap: true,
    withSet: true,
    withSparseArray: true,
    withNullPrototype: true,
    withBoxedValues: true,
  };
  const values = fc.array(fc.anything({ ...options, stringUnit: 'binary' }));
  fc.assert(
    fc.property(values, (each) => void expect(cross(each)).toStrictEqual(structuredClone(each))),
    { seed: 4, numRuns: 500 },
  );
});

test('the awkward ones too', () => {
  class Point {
    x = 1;
  }
  const values = [
    -0,
    Number.NaN,
    '\ud800',
    'é'.repeat(99),
    '水'.repeat(99),
    new Point(),
    /a/g,
    Object.assign([1], { named: 2 }),
    Uint8Array.of(1),
    Float64Array.of(1.5),
  ];
  expect(cross(values)).toStrictEqual(structuredClone(values));
});

test('shared parts stay shared, and cycles stay cycles', () => {
  const shared = {};
  const cycle = { self: null };
  cycle.self = cycle;
  const [pair, loop] = cross([{ left: shared, right: shared }, cycle]);
  expect(pair.left).toBe(pair.right);
  expect(loop.self).toBe(loop);
});

test('field names are data, also once their shape has been compiled', () => {
  const text = '{"__proto__":{"polluted":1},"\\": process.exit(), \\"":2,"\\u2028":3}';
  for (const copy of cross(Array.from({ length: 200 }, () => JSON.parse(text)))) {
    expect(Object.getPrototypeOf(copy)).toBe(Object.prototype);
    expect(Object.entries(copy)).toEqual(Object.entries(JSON.parse(text)));
  }
});

test('a value that cannot cross leaves nothing behind', () => {
  const writer = new Packer(new ShapeTable());
  writer.push('before');
  expect(() => writer.push({ fine: 1, callback() {} })).toThrow(/its field callback is a function/);
  writer.push('after');
  const reader = writer.take();
  expect([reader.at(0), reader.at(1)]).toEqual(['before', 'after']);
});
