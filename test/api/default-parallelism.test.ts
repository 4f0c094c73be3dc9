// How many workers a run gets on a machine with 64 cores, if it names no parallelism.
import { gzipSync } from 'node:zlib';
import { count, defineJob, input, read, resource, sliding, tumbling, WatermarkStrategy } from 'tidemark';
import { describe, expect, test } from 'vitest';
import { defaultParallelism } from '../../build/src/api/default-parallelism.js';
import { scratch } from '../support/cli.js';
import { collect } from '../support/threads.js';

const KIB = 1024;
const ROWS = `key,at\n${Array.from({ length: 18 }, (_, row) => `k${row % 5},${1_700_000_000_000 + row}\n`).join('')}`;
const strategy = WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('at');

const counted = (rows, windows = tumbling('1s')) => rows.keyBy('key').window(windows).aggregate({ count: count() });
const mapped = (rows) => counted(rows.map((row) => row));
const processed = (rows) => rows.keyBy('key').process({ onRecord() {} });

const jobOf = (locations, build) => defineJob(() => ({ out: build(read(locations, { watermarks: strategy })) }));
const workersFor = (locations, build = counted) => defaultParallelism(jobOf(locations, build).plan(), undefined, 64);
const fileOf = (content) => scratch({ 'a.csv': content }).file('a.csv');
const fileOfSize = (bytes) => fileOf(Buffer.alloc(bytes, 'a'));

describe('small files get fewer workers', () => {
  test.each([
    ['no functions', 0, counted, 1],
    ['no functions', 300, counted, 1],
    ['no functions', 2500 * KIB, counted, 3],
    ['ten windows a record', 500 * KIB, (rows) => counted(rows, sliding('10s', '1s')), 5],
    ['a map', 300, mapped, 1],
    ['a map', 100 * KIB, mapped, 7],
    ['a map', 2500 * KIB, mapped, 64],
    ['a process function', 300, processed, 8],
    ['a process function', 4 * KIB, processed, 16],
    ['a process function', 100 * KIB, processed, 64],
    ['a map of results', 300, (rows) => counted(rows).map(String), 8],
  ])('with %s, at %i bytes', (_, bytes, build, workers) => {
    expect(workersFor(fileOfSize(bytes), build)).toBe(workers);
  });

  test("a folder's files add up, and with functions each can keep a worker busy", () => {
    const half = Buffer.alloc(512 * KIB, 'a');
    expect(workersFor(scratch({ a: half, b: half, c: half }).path)).toBe(2);
    expect(workersFor(scratch({ a: ROWS, b: ROWS, c: ROWS }).path, mapped)).toBe(3);
  });

  test('a gzip file counts as the most that it can hold, whatever its name', () => {
    expect(workersFor(fileOf(gzipSync(ROWS)))).toBe(1);
    expect(workersFor(fileOf(gzipSync(Buffer.alloc(8192 * KIB, 'a'))))).toBeGreaterThanOrEqual(8);
  });

  test('but one for each chunk, if the chunks are made small', () => {
    expect(defaultParallelism(jobOf(fileOfSize(300), counted).plan(), 100, 64)).toBe(3);
  });

  test('in a real run, unless it names a parallelism', async () => {
    const job = jobOf(fileOf(ROWS), counted);
    const [chosen, named] = [await collect(job, {}), await collect(job, { parallelism: 3 })];
    expect([chosen.stats.workers.length, named.stats.workers.length]).toEqual([1, 3]);
    expect(chosen.out).toEqual(named.out);
  });
});

describe('every core is used', () => {
  const afterwards = (use) => (rows) => {
    use(rows);
    return counted(rows);
  };
  test.each([
    ['a generator on each worker', (rows) => counted(rows.partitionBy('key').assignTimestampsAndWatermarks(strategy))],
    ['a rebalance', (rows) => rows.rebalance()],
    ['a trace', (rows) => rows.trace()],
    ['mapAsync', (rows) => rows.mapAsync(async (row) => row)],
    ['print', afterwards((rows) => rows.print())],
    ['a resource', afterwards(() => resource(() => 0))],
    ['an input that the host writes to', (rows) => rows.union(input('more', { watermarks: strategy }))],
  ])('by a job with %s', (_, build) => {
    expect(workersFor(fileOf(ROWS), build)).toBe(64);
  });

  test.each(['-', 'tcp://127.0.0.1:9', '/dev/null', 'no-such-file.csv'])('if %s is among the inputs', (location) => {
    expect(workersFor([fileOf(ROWS), location])).toBe(64);
  });

  test('for more files than are worth measuring', () => {
    const files = Object.fromEntries(Array.from({ length: 300 }, (_, name) => [name, '']));
    expect(workersFor(scratch(files).path)).toBe(64);
  });

  test('up to the number of key groups', () => {
    expect(defaultParallelism(jobOf('-', counted).plan(), undefined, 200)).toBe(128);
  });
});
