/* State comes back from a checkpoint as structuredClone would give it. */

import { deepStrictEqual } from 'node:assert';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { deserializeState } from '../../build/src/runtime/checkpoint/values/reader.js';
import { StateWriter } from '../../build/src/runtime/checkpoint/values/writer.js';

const writer = new StateWriter('the test');
const restored = (state) => deserializeState(writer.write(state));

test('any value does', () => {
  const kinds = ['BigInt', 'BoxedValues', 'Date', 'Map', 'NullPrototype', 'Set', 'SparseArray', 'TypedArray'];
  const anything = fc.anything({
    ...Object.fromEntries(kinds.map((kind) => [`with${kind}`, true])),
    stringUnit: 'binary',
  });
  // Node 20 takes no two invalid dates for equal.
  const valid = anything.filter((value) => !fc.stringify(value).includes('new Date(NaN)'));
  fc.assert(
    fc.property(valid, (value) => deepStrictEqual(restored(value), structuredClone(value))),
    { seed: 16, numRuns: 3000 },
  );
});

test.each([
  [
    'numbers at the edges',
    [0, -0, -1, 127, 128, 2 ** 31 - 1, 2 ** 31, 2 ** 53, 0.1, Number.NaN, -Infinity, -(2n ** 80n)],
  ],
  [
    'texts',
    ['', '\ufeffmark', 'half \ud800', '😀', 'é'.repeat(48), 'a'.repeat(48), 'a'.repeat(49), 'x'.repeat(100_000)],
  ],
  ['odd fields', JSON.parse('{"__proto__":{"a":1},"":2,"7":3,"constructor":4}')],
  ['an array with a field', Object.assign([1, 2], { name: 'pair' })],
  ['rare objects', [/a/gi, new RangeError('far'), new ArrayBuffer(3), new DataView(new ArrayBuffer(8), 2, 4)]],
  [
    'an instance of a class',
    new (class Account {
      balance = 5;
      get double() {
        return this.balance * 2;
      }
    })(),
  ],
  [
    'subclasses',
    [new (class extends Map {})([[1, 2]]), new (class extends Uint16Array {})(2), new (class extends Array {})(2)],
  ],
])('%s do', (_name, value) => {
  deepStrictEqual(restored(value), structuredClone(value));
});

test('what was one object still is', () => {
  const [shared, bytes, pattern] = [{ n: 1 }, new Uint8Array(2), /a/];
  const state = { shared, bytes, pattern, map: new Map([[shared, [bytes, pattern, shared]]]) };
  state.self = state;
  const copy = restored(state);
  expect(copy.self).toBe(copy);
  for (const [index, name] of ['bytes', 'pattern', 'shared'].entries())
    expect(copy.map.get(copy.shared)[index]).toBe(copy[name]);
});

test('a typed array has the buffer that it had, and shares it only with those that it did', () => {
  const buffer = new ArrayBuffer(32);
  const { own, doubles, view } = restored({
    own: new Uint8Array(16),
    doubles: new Float64Array(buffer, 8, 2),
    view: new DataView(buffer),
  });
  view.setFloat64(8, 1.5, true);
  expect([own.buffer.byteLength, own.byteOffset, doubles.buffer.byteLength, doubles[0]]).toEqual([16, 0, 32, 1.5]);
});

test('a Buffer stays one, without the pool that it lay in, and shared memory is copied', () => {
  const [text, shared] = restored([Buffer.from('abc'), new Int32Array(new SharedArrayBuffer(8)).fill(7)]);
  expect([text.toString('hex'), text.buffer.byteLength, [...shared]]).toEqual(['616263', 3, [7, 7]]);
});

test.each([
  [{ user: { greet() {} } }, 'its field user.greet is a function'],
  [[Symbol('a')], 'its field [0] is a symbol'],
  [{ seen: new WeakSet() }, 'its field seen cannot cross threads'],
])('what cannot be copied is named: %j', (state, reason) => {
  expect(() => writer.write(state)).toThrow(`A checkpoint cannot hold the test: ${reason}`);
});
