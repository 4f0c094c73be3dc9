/* Shapes get generated code only where it pays, and records come out the same before and after. */

import { expect, test } from 'vitest';
import { namesUsedOn, seenByFunction } from '../../src/data/field-use.js';
import { Packer } from '../../src/data/packed/packer.js';
import { RecordView } from '../../src/data/packed/record-view.js';
import { ShapeTable } from '../../src/data/packed/shape-table.js';
import { WarmUp } from '../../src/data/packed/warm-up.js';

function compiledAmong(shapeCount, uses) {
  const warmUps = Array.from({ length: shapeCount }, () => new WarmUp());
  let compiled = 0;
  for (let use = 0; use < uses; use++) for (const warmUp of warmUps) compiled += Number(warmUp.endsWithUse());
  return compiled;
}

test('common shapes are compiled soon and once, and rare ones only after very many uses', () => {
  expect([compiledAmong(8, 63), compiledAmong(8, 1000)]).toEqual([0, 8]);
  expect([compiledAmong(100, 1000), compiledAmong(100, 40_000)]).toEqual([0, 100]);
});

test('records with ten optional fields come out whole, or as far as they are seen', () => {
  const records = Array.from({ length: 12_000 }, (_, row) => {
    const optional = Array.from({ length: 10 }, (_, bit) => [`o${bit}`, bit]).filter(([, bit]) => (row >> bit) & 1);
    return { first: `t${row}`, ...Object.fromEntries(optional), last: { row, other: true } };
  });
  const packer = new Packer(new ShapeTable());
  for (const record of records) packer.push(record);
  const packed = packer.take();
  expect(records.map((_, row) => packed.at(row))).toStrictEqual(records);
  const view = new RecordView(seenByFunction((record) => record.o3 + record.last.row)).over(packed);
  expect(view.at(11_999)).toStrictEqual({ o3: 3, last: { row: 11_999 } });
});

test.each([
  ['(r, c) => { c.state ??= 0; c.emit(c.key); }', ['state', 'emit', 'key']],
  ['(r, { emit, watermark: w }) => emit(w)', ['emit', 'watermark']],
  ['(r, c) => r.watermark', []],
  ['(r, c) => helper(c)', undefined],
  ['(r, c) => c["watermark"]', undefined],
  ['(...all) => all[1].watermark', undefined],
])('%s uses %j of its second argument', (source, names) => {
  expect(namesUsedOn(new Function(`return ${source}`)(), 1)).toEqual(names);
});

test.each([
  'r.a = 1',
  'r.a.b += 1',
  'r.a ??= 1',
  'r.a >>>= 1',
  '(r.a) = 1',
  'r.a++',
  '-- (r.a)',
  'delete r.a',
  'delete /* it */ r.a',
  'r.a /* it */ = 1',
  '[r.a, x] = [1, 2]',
  '({ b: r.a } = { b: 1 })',
  'for (r.a of [1]);',
  'for ([r.a] of [[1]]);',
])('a function that has %s in it gets the whole record', (statement) => {
  expect(seenByFunction(new Function('r', statement))).toBeUndefined();
});

test('a field that a function takes out and never uses counts as read, as it does in stored checkpoints', () => {
  const seen = seenByFunction(new Function('return ({ user, spare }) => user.id')());
  expect([...seen.keys()]).toEqual(['user', 'spare']);
});

test.each(['x = r.a', 'x.y += Math.max(x.y, r.a)', 'if (r.a >= 1) x = 1', 'x = r.a === 1'])(
  'a function that has %s in it needs only that field',
  (statement) => {
    expect(seenByFunction(new Function('r', statement))).toEqual(new Map([['a', undefined]]));
  },
);
