import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { interval, warningsIn } from '../../build/src/flink/syntax.js';
import * as tidemark from '../../dist/index.js';
import { cli, scratch } from '../support/cli.js';

const { count, defineJob, read, session, sliding, sum, toFlinkSql, tumbling, UsageError, WatermarkStrategy } = tidemark;
/** An export contacts no broker, so none listens here. */
const TOPIC = 'kafka://127.0.0.1:9/clicks';
const bounded = WatermarkStrategy.forBoundedOutOfOrderness('2s').withTimestampAssigner('ts');
const clicks = (watermarks = bounded, options = {}) => read(TOPIC, { watermarks, ...options });
const windows = (assigner = tumbling('10s'), records = clicks()) => records.keyBy('user').window(assigner);
const counted = (windowed = windows()) => windowed.aggregate({ n: count() });
const countsOf = (records: ReturnType<typeof clicks>) => counted(windows(undefined, records));
const sqlOf = (build: () => ReturnType<typeof counted>, options = {}): Promise<string> =>
  toFlinkSql(
    defineJob(() => ({ results: build() })),
    options,
  );

async function refusalOf(script: Promise<string>): Promise<string> {
  const error = await script.catch((reason: unknown) => reason);
  expect(error).toBeInstanceOf(UsageError);
  return String(error);
}

describe('a script', () => {
  test('has our watermark, with its 1 ms', async () => {
    expect(await sqlOf(counted)).toContain("AS `event_time` - INTERVAL '2.001' SECOND\n");
    const legacy = WatermarkStrategy.forLegacyBoundedOutOfOrderness('2s').withTimestampAssigner('ts');
    expect(await sqlOf(() => countsOf(clicks(legacy)))).toContain("AS `event_time` - INTERVAL '2' SECOND\n");
  });

  test('has the idleness, ticks, alignment and parallelism', async () => {
    const strategy = bounded.withIdleness('1m').withTicks({ interval: '50ms' }).withWatermarkAlignment('all', '5s');
    const script = await sqlOf(() => countsOf(clicks(strategy)), { parallelism: 8 });
    expect(script).toContain("SET 'table.exec.source.idle-timeout' = '60000 ms';");
    expect(script).toContain("SET 'pipeline.auto-watermark-interval' = '50 ms';");
    expect(script).toContain("SET 'parallelism.default' = '8';");
    expect(script).toContain("'scan.watermark.alignment.max-drift' = '5000 ms'");
  });

  test('unites sources, each with its own bound', async () => {
    const other = WatermarkStrategy.forBoundedOutOfOrderness('7s').withTimestampAssigner('at');
    const script = await sqlOf(() => countsOf(clicks().union(clicks(other))));
    expect(script).toMatch(/`input_1`.*'2\.001'.*`input_2`.*'7\.001'.*UNION ALL/s);
  });

  test('quotes names and text, and keeps its own column apart from a field of that name', async () => {
    const aggregates = { 'x`; DROP': sum('event_time') };
    const script = await sqlOf(() => windows().aggregate(aggregates), { output: "/it's" });
    expect(script).toContain('AS `x``; DROP`');
    expect(script).toContain("'path' = 'file:///it''s'");
    expect(script).toContain('WATERMARK FOR `event_time_`');
  });

  test('takes checkpoints only where they have a folder, or warns', async () => {
    const grouped = () => countsOf(clicks(bounded, { kafka: { group: 'lag' } }));
    expect(await sqlOf(grouped, { output: `${TOPIC}2` })).not.toContain('checkpoint');
    expect(await sqlOf(grouped, { output: 's3://bucket/counts/' })).toContain(
      "dir' = 's3://bucket/counts/_checkpoints'",
    );
    expect(await sqlOf(grouped, { checkpointDir: '/state' })).not.toMatch(/auto.commit|5 MB/);
    expect(warningsIn(await sqlOf(grouped, { checkpointInterval: '1s' }))).toContainEqual(
      expect.stringMatching(/5 MB.*checkpointDir/),
    );
  });

  test('warns of what it cannot make agree', async () => {
    const warningsOf = async (...args) => warningsIn(await sqlOf(...args)).join('\n');
    expect(await warningsOf(counted)).toMatch(
      /JSON array.*ISO 8601.*one subtask reads each topic.*first 100 characters/s,
    );
    const idle = () => countsOf(clicks(bounded.withIdleness('1m')));
    expect(await warningsOf(idle, { output: '/counts' })).not.toMatch(/subtask|characters/);
    expect(await sqlOf(idle)).not.toContain('scan.parallelism');
  });

  test('reads a file whose quotes and brackets do no harm, however they fall in its blocks', async () => {
    const files = scratch({
      'in.csv': `user,ts\n${'"a\n""b"", c",1\n5" disk,2\n'.repeat(150_000)}`,
      'in.jsonl': '{"user":"a","ts":1,"tags":[{"a":1}]}\n[1]\n'.repeat(50_000),
    });
    for (const name of ['in.csv', 'in.jsonl'])
      expect(await sqlOf(() => countsOf(read(files.file(name), { watermarks: bounded })))).toContain('first 256 KiB');
  });

  test('is built from the params', async () => {
    const job = defineJob((gap: number) => ({ results: counted(windows(session(gap))) }));
    expect(await toFlinkSql(job, { params: 180_000 })).toContain("INTERVAL '3' MINUTE");
  });

  test.each([
    [1, "'0.001' SECOND"],
    [99_999, "'99.999' SECOND"],
    [100_000, "'0 00:01:40.000' DAY(3) TO SECOND(3)"],
    [5_400_000, "'90' MINUTE"],
    [365 * 86_400_000 + 1, "'365 00:00:00.001' DAY(3) TO SECOND(3)"],
  ])('writes %i ms within the digits that Flink allows', (ms, text) => {
    expect(interval(ms, 'a window')).toBe(`INTERVAL ${text}`);
  });
});

describe('an export refuses by name', () => {
  const own = tidemark.fold({ create: () => 0, add: (total: number) => total });
  test.each([
    ['filter()', () => countsOf(clicks().filter(() => true))],
    ['map()', () => counted().map((result) => result)],
    ['the function that gives the key', () => counted(clicks().keyBy(String).window(tumbling('1s')))],
    ['the function that gives the event time', () => countsOf(clicks(bounded.withTimestampAssigner(Number)))],
    ["the function that gives an aggregate's values", () => windows().aggregate({ n: sum(Number) })],
    ["a session's gap", () => counted(windows(session(Number)))],
    ['the aggregate "own"', () => windows().aggregate({ own })],
    ['the aggregate "all"', () => windows().aggregate({ all: tidemark.list() })],
    ['the aggregate "x" (first)', () => windows(session('1s')).aggregate({ x: tidemark.first('page') })],
    ['allowed lateness', () => counted(windows().allowedLateness('1s'))],
    ['lateRecords', () => counted().lateRecords],
    ['the count trigger', () => counted(windows().trigger(tidemark.countTrigger(2)))],
    ['an evictor', () => counted(windows().evictor(tidemark.countEvictor(2)))],
    ['a global window', () => counted(windows(tidemark.globalWindow()))],
    ['processing-time windows', () => counted(windows(tumbling('1s', { time: 'processing' })))],
    ['windows of a month', () => counted(windows(tidemark.calendar('month', 'UTC')))],
    ['slide by 3000 ms', () => counted(windows(sliding('10s', '3s')))],
    ['a window of 1000 days', () => counted(windows(tumbling('1000d')))],
    ['withQuietAdvance', () => countsOf(clicks(bounded.withQuietAdvance('1s')))],
    ['withFutureGuard({ maxAhead })', () => countsOf(clicks(bounded.withFutureGuard({ maxAhead: '1h' })))],
    ['withTicks({ records })', () => countsOf(clicks(bounded.withTicks({ records: 5 })))],
    ['ingestion time', () => countsOf(clicks(WatermarkStrategy.forIngestionTime()))],
    ['assignTimestampsAndWatermarks', () => countsOf(clicks().assignTimestampsAndWatermarks(bounded))],
    ['differ in idleness', () => countsOf(clicks().union(clicks(bounded.withIdleness('1s'))))],
    ['the input "pushed"', () => countsOf(tidemark.input('pushed', { watermarks: bounded }))],
    ['the input stdin', () => countsOf(read('-', { watermarks: bounded }))],
    ['a job without a window', () => clicks()],
    ['more than the results of one window', () => counted(counted().windowAll(tumbling('1m')))],
    ['the option columns', () => countsOf(clicks(bounded, { format: 'csv' }))],
    ["the message's headers", () => countsOf(clicks(bounded, { kafka: { fields: { h: 'headers' } } }))],
    ["the message's tombstone", () => countsOf(clicks(bounded, { kafka: { fields: { t: 'tombstone' } } }))],
    ['control character', () => windows().aggregate({ 'a\nb': count() })],
  ])('%s', async (name, build) => {
    expect(await refusalOf(sqlOf(build))).toContain(name);
  });

  test.each([
    ['not one object a line', 'in.json', '[{"user":"a","ts":1,"n":1}]'],
    ['not UTF-8', 'in.csv', Buffer.from('\ufeffuser,ts,n\na,1,1\n', 'utf16le')],
    ['not named .gz', 'in.csv', gzipSync('user,ts,n\na,1,1\n')],
    ['start with . or _', '_in.csv', 'user,ts,n\na,1,1\n'],
    ['the time "31.01.2024 10:11"', 'in.csv', 'user,ts,n\na,31.01.2024 10:11,1\n'],
    ['the number "1,234.5"', 'in.csv', 'user,ts,n\na,1,"1,234.5"\n'],
    ['the row "\\"b,2,2"', 'in.csv', `user,ts,n\n${'a,1,1\n'.repeat(400_000)}"b,2,2\na,3,3\n`],
    ['the row "\\"b\\"c,2,2"', 'in.csv.gz', gzipSync('user,ts,n\na,1,1\n"b"c,2,2\na,3,3\n')],
    ['each object in it', 'in.jsonl', `${'{"user":"a","ts":1,"n":1}\n'.repeat(100_000)} [{"user":"a","ts":1}]`],
    ['no field "n"', 'in.jsonl', '{"user":"a","ts":1}\n'],
  ])('a file: %s', async (words, name, content) => {
    const records = read(scratch({ [name]: content }).file(name), { watermarks: bounded });
    expect(await refusalOf(sqlOf(() => windows(undefined, records).aggregate({ n: sum('n') })))).toContain(words);
  });

  test.each([
    ['SASL', { kafka: { sasl: { mechanism: 'PLAIN', username: 'me', password: 'hunter2' } } }, {}],
    ['TLS', { kafka: { tls: { passphrase: 'hunter2' } } }, {}],
    ['an address', {}, { output: 'kafka://me:hunter2@127.0.0.1:9/counts' }],
    ['a URL', {}, { checkpointDir: 's3://me:hun/ter2@127.0.0.1/checkpoints' }],
  ])('a secret in %s, without repeating it', async (_, sourceOptions, options) => {
    const message = await refusalOf(sqlOf(() => countsOf(clicks(bounded, sourceOptions)), options));
    expect(message).toContain('no secret');
    expect(message).not.toContain('ter2');
  });
});

test('the command exports flags and modules alike, and refuses what only a run can do', async () => {
  const module = scratch({
    'job.mjs': `import * as t from '${pathToFileURL('dist/index.js')}';
      const watermarks = t.WatermarkStrategy.forBoundedOutOfOrderness('2s').withTimestampAssigner('ts');
      export default t.defineJob(() => ({
        results: t.read('${TOPIC}', { watermarks }).keyBy('user').window(t.tumbling('10s')).aggregate({ count: t.count() }),
      }));`,
  }).file('job.mjs');
  const flags = `export flink-sql ${TOPIC} --key user --time ts --window 10s --out-of-orderness 2s`;
  const [ofFlags, ofModule, late] = await Promise.all([
    cli(flags),
    cli(['export', 'flink-sql', module]),
    cli(`${flags} --late late.jsonl`),
  ]);
  expect(ofFlags).toMatchObject({ status: 0, stderr: '', stdout: expect.stringContaining('TUMBLE(') });
  expect(ofModule).toEqual(ofFlags);
  expect(late).toMatchObject({ status: 2, stdout: '', stderr: expect.stringContaining('Cannot export --late') });
});

/** By flag: what follows it, and then what else it needs. Each must differ from what a script would do without it. */
const FLAG_USES: Record<string, string> = {
  '--agg': 'sum:n',
  '--allowed-lateness': '1s',
  '--checkpoint-dir': 'state',
  '--checkpoint-interval': '3s',
  '--columns': 'ts,n',
  '--date-order': 'day-first',
  '--decimal': ', --columns ts,n --agg sum:n',
  '--drop-state': 'results',
  '--early': '1s',
  '--encoding': 'utf-16le',
  '--format': 'access-log',
  '--idleness': '1s',
  '--kafka-config-file': 'kafka.json',
  '--kafka-field': 'key --key key',
  '--kafka-group': 'lag',
  '--kafka-max-outage': '1s',
  '--kafka-schema-registry': 'http://127.0.0.1:9',
  '--kafka-start': 'latest',
  '--kafka-transactional-id': 'one',
  '--key': 'user',
  '--late': 'late.jsonl',
  '--max-ahead': '1s',
  '--max-empty-windows': '5',
  '--max-heap-megabytes': '500',
  '--max-jump': '1s',
  '--max-nesting': '200',
  '--max-record-bytes': '500',
  '--max-windows-per-record': '5',
  '--missing-key': 'none --key user',
  '--offset': '1s',
  '--on-error': 'reject',
  '--out-of-orderness': '1s',
  '--output': 'counts',
  '--output-format': 'csv --output counts',
  '--parallelism': '3',
  '--params': '{}',
  '--partition': 'rebalance',
  '--pattern': '(?<ts>.+)',
  '--quiet-advance': '1s',
  '--rejected': 'rejected.jsonl',
  '--report': 'run.html',
  '--separator': '; --columns ts,n',
  '--session': '1s',
  '--slide': '5s',
  '--stats': 'stats.json',
  '--time': 'at',
  '--time-format': '%Y',
  '--time-unit': 's',
  '--time-zone': 'Asia/Tokyo',
  '--top': '1:count --key user',
  '--window': '5s',
};

test('every flag of run changes the script or is refused, so a new one cannot be ignored', async () => {
  const flags = [...(await cli('run --help')).stdout.matchAll(/^ {2}(--[a-z-]+)( <)?/gm)];
  expect(flags.length).toBeGreaterThan(Object.keys(FLAG_USES).length);
  const exportWith = (args: readonly string[]) => {
    const usual = Object.entries({ '--time': 'ts', '--window': '10s' }).filter(([flag]) => !args.includes(flag));
    return cli(['export', 'flink-sql', TOPIC, ...usual.slice(0, args[0] === '--session' ? 1 : 2).flat(), ...args]);
  };
  const plain = await exportWith([]);
  for (const [, flag, takesValue] of flags) {
    expect(Object.hasOwn(FLAG_USES, flag), `${flag} is in FLAG_USES if it takes a value`).toBe(
      takesValue !== undefined,
    );
    const [value, ...needed] = FLAG_USES[flag]?.split(' ') ?? [];
    const [given, without] = await Promise.all([
      exportWith([flag, ...(value ? [value] : []), ...needed]),
      needed.length > 0 ? exportWith(needed) : plain,
    ]);
    expect(without.status, flag).toBe(0);
    if (given.status === 0) expect(given.stdout, flag).not.toBe(without.stdout);
    else
      expect(given, flag).toMatchObject({
        status: 2,
        stdout: '',
        stderr: expect.stringMatching(`Cannot export|${flag}`),
      });
  }
});
