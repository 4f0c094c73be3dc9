import { expect, test } from 'vitest';
import { compareAges, parseName } from '../../build/src/connectors/follow/names.js';

test.each([
  ['app.log', ['app.log.10.gz', 'app.log.2.gz', 'app.log.1', 'app.log']],
  ['syslog', ['syslog.2.gz', 'syslog.1', 'syslog']],
  ['app.log', ['app.log-20240131.gz', 'app.log-20240201', 'app.log']],
  ['app.log', ['app.2.log', 'app.1.log', 'app.log']],
  ['app.log', ['app-2024-01-31T09-00-00.log.gz', 'app-2024-01-31T10-00-00.log', 'app.log']],
  ['app-*.csv', ['app-2024-01-30.csv.gz', 'app-2024-01-31.csv.1', 'app-2024-01-31.csv', 'app-2024-02-01.csv']],
  ['day=*/a.csv', ['day=2024-01-31/a.csv', 'day=2024-02-01/a.csv']],
  ['big.csv', ['big.csv.001', 'big.csv.002']],
])('the log %s has the parts %j, in that order', (log, paths) => {
  const names = paths.map((path) => ({ path, modifiedMs: 0, ...parseName(path, (other) => paths.includes(other)) }));
  expect(new Set(names.map((name) => name.log))).toEqual(new Set([log]));
  const sorted = names.toReversed().sort(compareAges);
  expect(sorted.map(({ path }) => path)).toEqual(paths);
});

test.each([
  [['host1.log', 'host2.log']],
  [['10.0.0.1', '10.0.0.2']],
  [['part.1.csv', 'part.2.csv']],
  [['app.log', 'app-2.log']],
  [['a-2024-01-31.log', 'b-2024-01-31.log']],
])('%j are logs of their own', (paths) => {
  expect(new Set(paths.map((path) => parseName(path, (other) => paths.includes(other)).log)).size).toBe(2);
});
