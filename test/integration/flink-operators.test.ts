/* The operators that Flink's SQL has too, beside real Flink. The input is out of order, and none of it is late. */

import { afterAll, beforeAll, expect, test } from 'vitest';
import { seededRandom } from '../../build/src/lab/bench/rows.js';
import { count, defineJob, distinct, max, read, sliding, sum, tumbling, WatermarkStrategy } from '../../dist/index.js';
import asOfJob from '../jobs/versioned.mjs';
import { scratch } from '../support/cli.js';
import { type Flink, startFlink } from '../support/flink.js';
import { collect } from '../support/threads.js';

const START_MS = Date.parse('2024-03-30T00:00:00Z');
const KEYS = ['a', 'b', 'c', '0001', 'ü', 'f', 'g', 'h'];
const watermarks = WatermarkStrategy.forBoundedOutOfOrderness('500ms').withTimestampAssigner('ts');

let flink: Flink;
beforeAll(() => {
  flink = startFlink();
});
afterAll(() => flink.stop());

/** Times are multiples of 10 ms and values are few, so that there are many ties, and many records right at a bound. */
function eventsOf(seed, length, stepMs) {
  const below = seededRandom(seed);
  return Array.from({ length }, (_, id) => ({
    id,
    k: KEYS[below(KEYS.length)],
    ts: START_MS + id * stepMs - 10 * below(51),
    n: below(30),
  }));
}

const fileOf = (rows) =>
  scratch({ 'in.jsonl': rows.map((row) => `${JSON.stringify(row)}\n`).join('') }).file('in.jsonl');

/** Flink's SQL has no "− 1" in its watermark, so its bound is that much longer. */
const tableOf = (name, path, format = 'json', more = '') => `CREATE TABLE ${name} (
  id INT, k STRING, ts BIGINT, n INT, t AS TO_TIMESTAMP_LTZ(ts, 3), WATERMARK FOR t AS t - INTERVAL '0.501' SECOND${more}
) WITH ('connector' = 'filesystem', 'path' = '${path}', 'format' = '${format}');\n`;

const asText = (rows) => rows.map((row) => JSON.stringify(row)).sort();

/** `valuesOf` gives a result's values in the order of the query's columns. */
async function expectFlinks(script, job, valuesOf, params?) {
  const theirs = asText((await flink.run(`SET 'table.local-time-zone' = 'UTC';\n${script}`)).map(Object.values));
  expect(theirs.length).toBeGreaterThan(50);
  for (const parallelism of [1, 3]) {
    const { results, stats } = await collect(job, { parallelism, params });
    expect(stats.operators.map(({ late }) => late)).toEqual(stats.operators.map(() => 0));
    expect(asText(results.map(valuesOf))).toEqual(theirs);
  }
  return theirs;
}

const jobOf = (build) => defineJob(() => ({ results: build() }));
const keyed = (path, key = 'k') => read(path, { watermarks }).keyBy(key);

test.each(['inner', 'left'])('an as-of join, %s, with deleted versions', async (type) => {
  const orders = fileOf(eventsOf(1, 3000, 10));
  const versions = eventsOf(2, 600, 50).map((version) => ({ ...version, isDeleted: version.n < 6 }));
  const changes = versions.map((row) =>
    row.isDeleted ? { op: 'd', before: row, after: null } : { op: 'c', before: null, after: row },
  );
  const script = `${tableOf('orders', orders)}${tableOf('rates', fileOf(changes), 'debezium-json', ', PRIMARY KEY (k) NOT ENFORCED')}
    SELECT o.id, r.id AS rate FROM orders o ${type} JOIN rates FOR SYSTEM_TIME AS OF o.t AS r ON o.k = r.k`;
  const params = { orders, rates: fileOf(versions), type };
  const rows = await expectFlinks(script, asOfJob, ({ left, right }) => [left.id, right?.id ?? null], params);
  expect(rows.some((row) => row.includes('null'))).toBe(type === 'left');
});

test.each([
  ['left', 0, 200],
  ['right', -300, 100],
  ['full', -300, -100],
  ['full', 0, 0],
])('a %s outer interval join from %i to %i ms', async (type, lower, upper) => {
  const [lefts, rights] = [fileOf(eventsOf(3, 1500, 20)), fileOf(eventsOf(4, 1000, 30))];
  const shifted = (ms) => `l.t ${ms < 0 ? '-' : '+'} INTERVAL '${Math.abs(ms) / 1000}' SECOND`;
  const script = `${tableOf('l', lefts)}${tableOf('r', rights)}
    SELECT l.id, r.id AS partner FROM l ${type} OUTER JOIN r ON l.k = r.k AND r.t BETWEEN ${shifted(lower)} AND ${shifted(upper)}`;
  const job = jobOf(() => keyed(lefts).intervalJoin(keyed(rights), { lower, upper, type }));
  await expectFlinks(script, job, ({ left, right }) => [left?.id ?? null, right?.id ?? null]);
});

// Flink's has no span, so each key's records lie within one.
test('de-duplication', async () => {
  const path = fileOf(
    eventsOf(5, 3000, 10).map((event) => ({ ...event, k: `${event.k} ${Math.floor(event.id / 40)}` })),
  );
  const script = `${tableOf('events', path)}
    SELECT id FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY k ORDER BY t) AS place FROM events) WHERE place = 1`;
  await expectFlinks(
    script,
    jobOf(() => keyed(path).deduplicate('1s')),
    ({ id }) => [id],
  );
});

const WINDOWS = [
  ['tumbling', tumbling('1s'), "TUMBLE(TABLE events, DESCRIPTOR(t), INTERVAL '1' SECOND)"],
  ['sliding', sliding('3s', '1s'), "HOP(TABLE events, DESCRIPTOR(t), INTERVAL '1' SECOND, INTERVAL '3' SECOND)"],
];
const START_SQL = 'CAST(window_start AS TIMESTAMP_LTZ(3)) AS began';

test.each(WINDOWS)('the top records of %s windows, of each key and of all', async (_, windows, table) => {
  const path = fileOf(eventsOf(6, 3000, 10));
  for (const key of [', k', '']) {
    const script = `${tableOf('events', path)}SELECT ${START_SQL}, place, id FROM (
      SELECT *, ROW_NUMBER() OVER (PARTITION BY window_start, window_end${key} ORDER BY n DESC, ts, id) AS place FROM TABLE(${table})
    ) WHERE place <= 3`;
    const job = jobOf(() =>
      (key ? keyed(path).window(windows) : read(path, { watermarks }).windowAll(windows)).top(3, 'n'),
    );
    await expectFlinks(script, job, ({ start, rank, record }) => [start, rank, record.id]);
  }
});

test.each(WINDOWS)('the top keys of %s windows', async (_, windows, table) => {
  const path = fileOf(eventsOf(7, 3000, 10));
  const script = `${tableOf('events', path)}SELECT ${START_SQL}, place, k, total FROM (
    SELECT *, ROW_NUMBER() OVER (PARTITION BY window_start, window_end ORDER BY total DESC, k) AS place
    FROM (SELECT window_start, window_end, k, COUNT(*) AS total FROM TABLE(${table}) GROUP BY window_start, window_end, k)
  ) WHERE place <= 3`;
  const job = jobOf(() => keyed(path).window(windows).aggregate({ total: count() }).top(3, 'total'));
  await expectFlinks(script, job, ({ start, rank, key, total }) => [start, rank, key, total]);
});

test.each([
  ['running', undefined, 'UNBOUNDED'],
  ['rolling', '700ms', "INTERVAL '0.7' SECOND"],
])('%s aggregates', async (_, span, reach) => {
  const path = fileOf(eventsOf(8, 3000, 10));
  const script = `${tableOf('events', path)}
    SELECT id, COUNT(*) OVER w AS records, SUM(n) OVER w AS total, MAX(n) OVER w AS most, COUNT(DISTINCT n) OVER w AS kinds
    FROM events WINDOW w AS (PARTITION BY k ORDER BY t RANGE BETWEEN ${reach} PRECEDING AND CURRENT ROW)`;
  const job = jobOf(() =>
    keyed(path)
      .over(span)
      .aggregate({ records: count(), total: sum('n'), most: max('n'), kinds: distinct('n') }),
  );
  await expectFlinks(script, job, ({ record, records, total, most, kinds }) => [
    record.id,
    records,
    total,
    most,
    kinds,
  ]);
});
