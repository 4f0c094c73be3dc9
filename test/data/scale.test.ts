// A scale's guess is near enough to bound a piece, and looking does the value no harm.
import { expect, test } from 'vitest';
import { Scale } from '../../src/data/scale.js';

const TEXT = 'x'.repeat(1000);
const hundred = (make) => Array.from({ length: 100 }, (_, index) => make(index));

test.each([
  ['a text', TEXT.repeat(100)],
  ['bytes', new Uint8Array(100_000)],
  ['a nested field', { a: { b: { c: TEXT.repeat(100) } } }],
  ['a list of records', hundred(() => ({ text: TEXT }))],
  ['a map', new Map(hundred((index) => [index, TEXT]))],
  ['a set', new Set(hundred((index) => index + TEXT))],
  ['an object used as a map', Object.fromEntries(hundred((index) => [`k${index}`, TEXT]))],
])('%s of 100 kB weighs about that', (_, value) => {
  const bytes = new Scale().bytesOf(value);
  expect(bytes).toBeGreaterThan(90_000);
  expect(bytes).toBeLessThan(120_000);
});

test('a cycle is weighed once, and a getter is not called', () => {
  const record = {
    text: TEXT,
    get costly() {
      throw new Error('called');
    },
  };
  record.self = record;
  expect(new Scale().bytesOf(record)).toBeLessThan(2000);
});

test('it notices when records grow, and a long list at once', () => {
  const scale = new Scale();
  scale.bytesOf({ text: '' });
  expect(scale.bytesOf(hundred(() => TEXT))).toBeGreaterThan(90_000);
  expect(hundred(() => scale.bytesOf({ text: TEXT })).at(-1)).toBeGreaterThan(1000);
});
