import fc from 'fast-check';

const KEYS = [
  'a',
  'b',
  'Aa',
  'BB',
  'hello',
  'Zoë',
  '水位',
  '😀',
  'a,"b"',
  '__proto__',
  '0001',
  'a key of more than three words',
];

/** Records whose times mostly move forward, with some far behind and an occasional gap. */
export const records = fc
  .tuple(
    fc.integer({ min: -60, max: 60 }),
    fc.array(
      fc.record({
        key: fc.constantFrom(...KEYS),
        step: fc.oneof({ weight: 12, arbitrary: fc.nat(4) }, { weight: 1, arbitrary: fc.nat(80) }),
        delay: fc.oneof(fc.constant(0), fc.nat(6), fc.nat(40)),
        value: fc.integer({ min: -50, max: 50 }),
      }),
      { maxLength: 120, size: 'max' },
    ),
  )
  .map(([start, drafts]) => {
    let now = start;
    return drafts.map(({ key, step, delay, value }, id) => {
      now += step;
      return { id, key, time: now - delay, value };
    });
  });

const offsetWithin = (slide) => fc.integer({ min: 1 - slide, max: slide - 1 });
const length = fc.integer({ min: 1, max: 20 });

export const windows = fc.oneof(
  length.chain((size) =>
    fc.record({ type: fc.constant('tumbling'), size: fc.constant(size), offset: offsetWithin(size) }),
  ),
  fc
    .integer({ min: 1, max: 9 })
    .chain((slide) =>
      fc.record({ type: fc.constant('sliding'), size: length, slide: fc.constant(slide), offset: offsetWithin(slide) }),
    ),
  fc.record({ type: fc.constant('session'), gap: length }),
);

export const lateness = fc.oneof(fc.constant(0), fc.nat(25));

/** Settings that must never change an answer. */
export const mechanics = fc.record({
  parallelism: fc.integer({ min: 1, max: 4 }),
  batchRecords: fc.constantFrom(1, 2, 7, 1000),
  chunkBytes: fc.constantFrom(23, 64, 300, 100_000),
  ringBytes: fc.constantFrom(64, 512, 65_536),
});
