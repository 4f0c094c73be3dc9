import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { seededRandom } from '../../build/src/lab/bench/rows.js';
import { count, defineJob, read, toFlinkSql, tumbling, WatermarkStrategy } from '../../dist/index.js';
import { type Broker, startBroker } from '../support/broker.js';
import { cli, parseLines, scratch } from '../support/cli.js';
import { type Flink, type Row, startFlink } from '../support/flink.js';
import { PATIENCE, valuesOf } from '../support/kafka-jobs.js';
import { Topic } from '../support/topics.js';

const START_MS = Date.parse('2024-03-30T00:00:00Z');
const BOUND_MS = 500;
const KEYS = ['a', 'b', '0001', "o'ü", '東京'];
const flagsOf = (text: string): string[] => text.split(' ');
const JOB = flagsOf(`--key key --time ts --out-of-orderness ${BOUND_MS}ms`);
const aggregates = (...names: string[]): string[] => names.flatMap((name) => ['--agg', name]);
const AGGREGATES = aggregates('count', 'sum:n', 'min:n', 'max:n', 'mean:n', 'distinct:user', 'p50:n', 'p99.9:n');
const WINDOWS = [
  ['tumbling', flagsOf('--window 2s --offset -300ms')],
  ['sliding', flagsOf('--window 3s --slide 750ms --offset 100ms')],
  ['session', flagsOf('--session 200ms')],
] as const;

interface Event extends Row {
  key: string;
  ts: number;
  n: number | null;
  user: string | null;
}

/** Times are multiples of 10 ms, so that many lie exactly on a window's edge, or a gap or the bound apart. */
function eventsOf(seed: number, length = 3000, stepMs = 20): Event[] {
  const below = seededRandom(seed);
  return Array.from({ length }, (_, index) => ({
    key: KEYS[below(KEYS.length)],
    ts: START_MS + index * stepMs - 10 * below(BOUND_MS / 10 + 1),
    // Quarters add up exactly in any order, and are too far apart for a quantile to be approximate.
    n: below(10) === 0 ? null : (below(160) - 40) / 4,
    user: below(10) === 0 ? null : `u${below(12)}`,
  }));
}

const rowOf = (row: Row, separator = ','): string => Object.values(row).join(separator);
const csvOf = (rows: Row[], separator = ','): string =>
  `${Object.keys(rows[0]).join(separator)}\n${rows.map((row) => `${rowOf(row, separator)}\n`).join('')}`;
const jsonOf = (rows: Row[]): string => rows.map((row) => `${JSON.stringify(row)}\n`).join('');
const fileOf = (name: string, content: string | Buffer): string => scratch({ [name]: content }).file(name);

function sorted(rows: Row[]): Row[] {
  return rows.toSorted((left, right) =>
    left.key === right.key ? Number(left.start) - Number(right.start) : String(left.key) < String(right.key) ? -1 : 1,
  );
}

async function exported(args: readonly string[]): Promise<string> {
  const { status, stdout, stderr } = await cli(['export', 'flink-sql', ...args]);
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  return stdout;
}

async function tidemark(args: readonly string[], rejected = 0): Promise<Row[]> {
  const folder = scratch();
  const { stdout } = await cli(['run', ...args, '--stats', folder.file('stats.json')]);
  expect(JSON.parse(folder.text('stats.json'))).toMatchObject({ late: 0, rejected });
  const results = sorted(parseLines(stdout));
  expect(results.length).toBeGreaterThan(1);
  return results;
}

let flink: Flink;
beforeAll(() => {
  flink = startFlink();
  return () => flink.stop();
});

async function expectSameResults(args: readonly string[], rejected = 0): Promise<void> {
  const [actual, expected] = await Promise.all([exported(args).then(flink.run), tidemark(args, rejected)]);
  expect(sorted(actual)).toEqual(expected);
}

describe('a script on Flink gives our results from files', () => {
  test.each(WINDOWS)('%s windows', async (_, window) => {
    await expectSameResults([fileOf('in.csv', csvOf(eventsOf(1))), ...JOB, ...window, ...AGGREGATES]);
  });

  test('sessions without a key, from JSON with nested fields and times in seconds', async () => {
    const rows = eventsOf(2).map(({ ts, n }, index) => ({
      at: { s: ts / 1000 },
      ...(index % 2 ? { m: { n } } : { 'm.n': n }),
    }));
    const flags = flagsOf('--time at.s --time-unit s --out-of-orderness 500ms --session 50ms --agg sum:m.n');
    await expectSameResults([fileOf('in.jsonl', jsonOf(rows)), ...flags]);
  });

  test('a nested field whose own name has dots', async () => {
    const rows = eventsOf(2).map(({ ts, n }, index) => ({ ts, a: index % 2 ? { m: { n } } : { 'm.n': n } }));
    const flags = flagsOf('--time ts --out-of-orderness 500ms --window 1s --agg sum:a.m.n');
    await expectSameResults([fileOf('in.jsonl', jsonOf(rows)), ...flags]);
  });

  test('a folder whose files overlap in time and differ in form, on two subtasks', async () => {
    const folder = scratch({
      'a.csv': csvOf(eventsOf(3)),
      'b.tsv.gz': gzipSync(
        csvOf(
          eventsOf(4).map(({ user, ...rest }) => ({ user, ...rest })),
          '\t',
        ),
      ),
      'c.jsonl.gz': gzipSync(jsonOf(eventsOf(5))),
    });
    await expectSameResults([folder.path, ...JOB, ...flagsOf('--window 1s --parallelism 2'), ...AGGREGATES]);
  });

  test('aggregates in the order of arrival', async () => {
    const file = fileOf('in.csv', csvOf(eventsOf(6)));
    await expectSameResults([file, ...JOB, '--window', '5s', ...aggregates('first:user', 'last:user', 'list:user')]);
  });

  test.each(['day', 'week'])('each %s of a zone, across daylight saving, from ISO 8601', async (unit) => {
    const forms = [
      (iso: string) => iso,
      (iso: string) => iso.replace('Z', '456+01:00'),
      (iso: string) => iso.replace(/\..*/, '-0330'),
      (iso: string) => iso.replace('T', ' ').slice(0, 21),
      (iso: string) => iso.slice(0, 16),
      (iso: string) => iso.slice(0, 10),
    ];
    const rows = eventsOf(7, 3000, 300_000).map(({ ts }, index) => ({
      ts: forms[index % forms.length](new Date(ts).toISOString()),
    }));
    const flags = flagsOf(`--time ts --time-zone Europe/Berlin --out-of-orderness 1d12h1ms --window ${unit}`);
    await expectSameResults([fileOf('in.csv', csvOf(rows)), ...flags]);
  });

  test('awkward names, a decimal comma, nanoseconds and damaged records', async () => {
    const rows = eventsOf(8).map(({ key, ts, n }) => ({
      'a`b c': key,
      event_time: `${ts}999999`,
      "sel'ect": n === null ? 'N/A' : ` ${n}`.replace('.', ','),
    }));
    const damaged = `a;never;1\na;${START_MS}000000;many\n\n`;
    const file = fileOf("it's 100% ü.csv", `\ufeff${csvOf(rows, ';').replace('\n', `\n${damaged}`)}`);
    const flags = flagsOf("--time event_time --time-unit ns --out-of-orderness 500ms --window 1s --agg sum:sel'ect");
    await expectSameResults([file, '--key', 'a`b c', ...flags, '--agg', 'count'], 2);
  });

  test('damaged JSON and date text', async () => {
    const rows = eventsOf(9).map((event) => ({ ...event, ts: new Date(event.ts).toISOString() }));
    const damaged = [{ ts: 'soon' }, { ts: '2024-13-45T10:00:00Z' }, { ts: null }, { key: null }, { n: 'x' }];
    const text = `${jsonOf(damaged.map((fields) => ({ ...rows[0], ...fields })))}{"key":\n${jsonOf(rows)}`;
    await expectSameResults([fileOf('in.jsonl', text), ...JOB, '--window', '1s', ...AGGREGATES], damaged.length + 1);
  });

  /** Each is far ahead, so it would make all the rest late if it moved the watermark. */
  const afterDamage = (damaged: Row[], events: Event[]): Row[] => {
    const ahead = { ...events[0], ts: new Date(START_MS + 3_600_000).toISOString() };
    return [...damaged.map((fields) => ({ ...ahead, ...fields })), ...events];
  };
  const NO_NUMBERS = ['10d', '1f', 'Infinity', '-Infinity', '0x1p3', '0x10', '1e999', '1_0', '--1', '.', 'true'];
  const NO_TIMES = [
    ...['2025-02-30', '2025-02-29T10:00:00Z', '2025-04-31T10:00', '2025-00-10', '2025-01-00', '2025-13-01'],
    ...[
      '2025-01-01T25:00:00Z',
      '2025-01-01T10:60:00Z',
      '2025-01-01T10:00:99Z',
      '2025-01-01T10:00:00+99:00',
      '2025-01-01T1',
    ],
    ...['9000000000000000', '1800000000000d', '1800000000000L', '0x1A3185C5000'],
  ];
  const DAMAGED = [...NO_NUMBERS.map((n) => ({ n })), ...NO_TIMES.map((ts) => ({ ts })), { key: null }];

  test('JSON that a run rejects neither counts nor moves the watermark', async () => {
    const damaged = [
      ...DAMAGED,
      { key: { a: 1 } },
      { key: {} },
      { key: [null] },
      { key: ['}', { a: 1 }] },
      { n: [1] },
      { n: true },
    ];
    const odd = [
      { key: '' },
      { key: '{a' },
      { key: '[null' },
      { n: ' 5 ' },
      { n: '+.5e1' },
      { n: 'NaN' },
      { ts: `${START_MS}.9` },
      { ts: '2024-03-29T24:00:00Z' },
      { ts: `${START_MS / 1e12}E12` },
    ];
    const events = eventsOf(12, 20_000, 3);
    const rows = afterDamage(damaged, [...odd.map((fields) => ({ ...events[0], ...fields })), ...events]);
    const args = [fileOf('in.jsonl', jsonOf(rows)), ...JOB, '--window', '1s', ...aggregates('count', 'sum:n')];
    await expectSameResults(args, damaged.length);
  });

  test('rows that a run rejects neither count nor move the watermark', async () => {
    const damaged = [...DAMAGED, { key: ' ' }, { key: '""' }, { user: 'u,spare' }, { user: 'u,spare,cells' }];
    const events = eventsOf(13, 20_000, 3);
    const odd = [{ user: 'u,' }, { user: '"two\nlines"' }, { user: '5" disk' }, { user: '' }, { key: ' "a,b" ' }];
    const rows = afterDamage(damaged, [...odd.map((fields) => ({ ...events[0], ...fields })), ...events]);
    const text = csvOf(rows).replace('\n', `\na,${START_MS + 3_600_000},1\n`);
    await expectSameResults(
      [fileOf('in.csv', text), ...JOB, '--window', '1s', ...aggregates('count', 'sum:n')],
      damaged.length + 1,
    );
  });

  test('records exactly the bound behind count, however often the watermark ticks', async () => {
    const file = fileOf('in.csv', `key,ts\na,${START_MS + 999 + BOUND_MS}\n${`a,${START_MS + 999}\n`.repeat(100_000)}`);
    const args = [file, ...JOB, '--window', '1s'];
    await expectSameResults(args);
    const withoutTheMillisecond = (await exported(args)).replace("'0.501' SECOND", "'0.500' SECOND");
    expect(sorted(await flink.run(withoutTheMillisecond))).not.toEqual(await tidemark(args));
  });

  test.each([[[]], [['--checkpoint-dir']]])('into a folder %j', async (flags) => {
    const args = [fileOf('in.csv', csvOf(eventsOf(10))), ...JOB, '--window', '1s', ...AGGREGATES];
    const output = scratch().path;
    await flink.run(await exported([...args, '--output', output, ...flags.flatMap((flag) => [flag, scratch().path])]));
    const rows: Row[] = readdirSync(output).flatMap((name) => parseLines(readFileSync(join(output, name), 'utf8')));
    const inMs = rows.map((row) => ({ ...row, start: Date.parse(`${row.start}`), end: Date.parse(`${row.end}`) }));
    expect(sorted(inMs)).toEqual(await tidemark(args));
  });
});

describe('a script on Flink gives our results from Kafka', () => {
  const events = eventsOf(11);
  let broker: Broker;
  let topics: Record<'json' | 'csv' | 'oneEmpty', string>;
  const expectedOf = (flags: readonly string[]): Promise<Row[]> =>
    tidemark([fileOf('in.csv', csvOf(events)), ...flags]);

  beforeAll(async () => {
    broker = await startBroker();
    const filled = async (partitions: number, used: number, valueFor: (event: Event) => unknown): Promise<string> => {
      const topic = await Topic.create(broker.address, partitions, { 'retention.ms': '-1' });
      await topic.send(
        events.map((event, index) => ({ value: valueFor(event), time: event.ts, partition: index % used })),
      );
      return topic.location;
    };
    topics = {
      json: await filled(3, 3, (event) => event),
      csv: await filled(2, 2, (event) => rowOf({ ...event, ts: '' })),
      oneEmpty: await filled(2, 1, (event) => event),
    };
  });
  afterAll(() => broker?.stop());

  test.each(WINDOWS)('%s windows', async (_, window) => {
    const flags = [...JOB, ...window, ...AGGREGATES];
    const script = await exported([topics.json, ...flags, '--kafka-stop-at-end', '--parallelism', '2']);
    expect(sorted(await flink.run(script))).toEqual(await expectedOf(flags));
  });

  test("CSV values, timed by the Kafka record's timestamp", async () => {
    const flags = flagsOf('--columns key,ts,n,user --key key --out-of-orderness 500ms --window 1s --kafka-stop-at-end');
    await expectSameResults([topics.csv, ...flags, ...AGGREGATES]);
  });

  test('from a time, in a group', async () => {
    const flags = flagsOf(`--window 1s --kafka-start ${START_MS + 30_000} --kafka-group both --kafka-stop-at-end`);
    await expectSameResults([topics.json, ...JOB, ...flags]);
  });

  test('from the library, with aligned watermarks', async () => {
    const watermarks = WatermarkStrategy.forBoundedOutOfOrderness(BOUND_MS).withWatermarkAlignment(
      'all',
      '30s',
      '50ms',
    );
    const records = read(topics.json, { watermarks, kafka: { stopAtEnd: true, discoveryInterval: '1s' } });
    const job = defineJob(() => ({
      counts: records.keyBy('key').window(tumbling('1s')).aggregate({ count: count() }),
    }));
    expect(sorted(await flink.run(await toFlinkSql(job)))).toEqual(await expectedOf([...JOB, '--window', '1s']));
  });

  test('idleness lets windows fire on an endless topic with an empty partition', async () => {
    const flags = [...JOB, '--window', '1s'];
    const watermarkMs = Math.max(...events.map(({ ts }) => ts)) - BOUND_MS - 1;
    const fired = (await expectedOf(flags)).filter(({ end }) => Number(end) - 1 <= watermarkMs);
    const script = await exported([topics.oneEmpty, ...flags, '--idleness', '2s']);
    expect(sorted(await flink.run(script, fired.length))).toEqual(fired);
  });

  const firedOf = async (flags: readonly string[], partitionCount: number): Promise<Row[]> => {
    const largestMs = Array.from({ length: partitionCount }, (_, partition) =>
      Math.max(...events.filter((_, index) => index % partitionCount === partition).map(({ ts }) => ts)),
    );
    return (await expectedOf(flags)).filter(({ end }) => Number(end) <= Math.min(...largestMs) - BOUND_MS);
  };

  test('windows fire with more subtasks than partitions', async () => {
    const flags = [...JOB, '--window', '1s'];
    const fired = await firedOf(flags, 3);
    const script = await exported([topics.json, ...flags, '--parallelism', '5']);
    expect(sorted(await flink.run(script, fired.length))).toEqual(fired);
  });

  test("by the message's key, with its other parts, and not moved by a message without a key", async () => {
    const topic = await Topic.create(broker.address, 1, { 'retention.ms': '-1' });
    const keyed = events.map(({ key, ts, n }) => ({ key, time: ts, value: { key: 'other', n } }));
    await topic.send([{ time: START_MS + 3_600_000, value: {} }, ...keyed, { time: START_MS, key: 'gone' }]);
    const fields = ['key', 'partition', 'offset', 'at=timestamp'].flatMap((field) => ['--kafka-field', field]);
    const flags = flagsOf('--key key --out-of-orderness 500ms --window 1s --kafka-stop-at-end');
    await expectSameResults(
      [topic.location, ...flags, ...fields, ...aggregates('sum:n', 'max:offset', 'sum:partition', 'min:at')],
      1,
    );
    await expectSameResults([topic.location, ...flags, ...fields], 1);
  });

  test.each(['jsonl', 'csv'])(
    'an endless topic shows in a folder as %s, which also has the checkpoints',
    async (format) => {
      const flags = [...JOB, '--window', '1s'];
      const [fired, output] = [await firedOf(flags, 3), scratch().path];
      const script = await exported([
        topics.json,
        ...flags,
        '--output',
        output,
        '--output-format',
        format,
        '--checkpoint-interval',
        '500ms',
      ]);
      const visibleLines = (): string[] =>
        readdirSync(output)
          .filter((name) => name.startsWith('part-'))
          .flatMap((name) => readFileSync(join(output, name), 'utf8').trim().split('\n'));
      await flink.runWhile(script, () => expect.poll(visibleLines, PATIENCE).toHaveLength(fired.length));
      expect(readdirSync(output)).toContain('_checkpoints');
    },
  );

  test('a group and an output topic need no checkpoints, and a new partition is found within seconds', async () => {
    const [topic, output] = [await Topic.create(broker.address), await Topic.create(broker.address)];
    await topic.send([{ time: START_MS, value: {} }]);
    const script = await exported(
      flagsOf(`${topic.location} --window 1s --kafka-group ${topic.name} --output ${output.location}`),
    );
    expect(script).not.toContain('checkpointing');
    await flink.runWhile(script, async () => {
      await expect.poll(() => topic.committed(), PATIENCE).toEqual([1]);
      await topic.growTo(2);
      await topic.send([{ time: START_MS, partition: 1, value: {} }]);
      await expect.poll(() => topic.committed(), PATIENCE).toEqual([1, 1]);
      await topic.send([0, 1].map((partition) => ({ time: START_MS + 1000, partition, value: {} })));
      await expect.poll(() => valuesOf(output.location), PATIENCE).toMatchObject([{ count: 2 }]);
    });
  });

  test('into a topic', async () => {
    const flags = [...JOB, '--window', '1s'];
    const { location: output } = await Topic.create(broker.address, 1, { 'retention.ms': '-1' });
    await flink.run(await exported([topics.json, ...flags, '--kafka-stop-at-end', '--output', output]));
    const again = flagsOf(
      '--key key --time start --out-of-orderness 1h --window 1s --agg sum:count --kafka-stop-at-end',
    );
    const rows = await flink.run(await exported([output, ...again]));
    expect(sorted(rows).map(({ sum_count, ...row }) => ({ ...row, count: sum_count }))).toEqual(
      await expectedOf(flags),
    );
  });
});
