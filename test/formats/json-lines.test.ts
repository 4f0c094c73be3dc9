import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ByteWriter } from '../../src/data/byte-writer.js';
import { writeJsonLine } from '../../src/formats/json/line-writer.js';
import { stringifyJson } from '../../src/formats/json/text.js';

const nearPowerOfTen = fc.tuple(fc.nat(22), fc.integer({ min: -1, max: 1 })).map(([power, off]) => 10 ** power + off);
const text = fc.oneof(
  fc.string({ maxLength: 70, size: 'max' }),
  fc.stringMatching(/^\w{60,70}$/),
  fc.string({ unit: 'binary' }),
);
const plain = fc.oneof(
  nearPowerOfTen,
  fc.maxSafeInteger(),
  fc.integer(),
  fc.double(),
  fc.constantFrom(true, null, -0),
  text,
);
const anything = fc.anything({
  withBigInt: true,
  withBoxedValues: true,
  withDate: true,
  withMap: true,
  withNullPrototype: true,
});
const name = fc.oneof({ arbitrary: fc.stringMatching(/^\w{1,64}$/), weight: 9 }, text);
const flat = fc.dictionary(name, fc.oneof({ arbitrary: plain, weight: 9 }, anything), {
  noNullPrototype: true,
  maxKeys: 4,
});

test('a line has the same bytes however it is written', () => {
  fc.assert(
    fc.property(fc.array(fc.oneof({ arbitrary: flat, weight: 9 }, anything)), (records) => {
      const output = new ByteWriter();
      for (const record of records) writeJsonLine(record, output);
      expect(Buffer.from(output.take()).toString()).toBe(records.map((each) => `${stringifyJson(each)}\n`).join(''));
    }),
    { seed: 1, numRuns: 2000 },
  );
});

test.each([true, false])("a record's own toJSON is called (enumerable: %s)", (enumerable) => {
  const output = new ByteWriter();
  writeJsonLine(Object.defineProperty({ a: 1 }, 'toJSON', { value: () => 'own', enumerable }), output);
  expect(Buffer.from(output.take()).toString()).toBe('"own"\n');
});
