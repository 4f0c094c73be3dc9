// The page of metrics, as Prometheus's own tool reads it.
import { spawnSync } from 'node:child_process';
import { count, defineJob, input, toPrometheus, tumbling, WatermarkStrategy } from 'tidemark';
import { expect, test } from 'vitest';
import { scratch } from '../support/cli.js';

const watermarks = WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('at');
const job = defineJob(() => ({
  out: input('in', { watermarks }).windowAll(tumbling('1s')).aggregate({ count: count() }).name('a "b"\\\né'),
}));

function verdictOn(page) {
  const { status, stderr, error } = spawnSync('promtool', ['check', 'metrics'], { input: page, encoding: 'utf8' });
  if (error) throw error;
  return { status, stderr };
}

test("Prometheus's own parser and linter accept a page of runs in different states", async () => {
  await using fresh = await job.start({ parallelism: 1 });
  await using saved = await job.start({ parallelism: 2, checkpointDir: scratch().path });
  await saved.input('in').write({ at: 1 });
  await saved.checkpoint();
  const ended = await (await job.start({ parallelism: 1 })).end();
  const runs = [fresh.stats(), saved.stats(), ended].map((stats, index) => ({
    stats,
    labels: { run: `"${index}"\n\\` },
  }));

  expect(verdictOn(toPrometheus(runs, { zone: 'eu' }))).toEqual({ status: 0, stderr: '' });
  const joined = runs.map(({ stats, labels }) => toPrometheus(stats, labels)).join('');
  expect(verdictOn(joined).stderr).toContain('second HELP line');
});
