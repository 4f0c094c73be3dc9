// What a run's stats tell of its state, checkpoints and lag, and the Prometheus page made of them.
import { count, defineJob, input, toPrometheus, tumbling, WatermarkStrategy } from 'tidemark';
import { ManualClock } from 'tidemark/testing';
import { expect, test } from 'vitest';
import { scratch } from '../support/cli.js';

const watermarks = WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('at');
const job = defineJob(() => ({
  out: input('in', { watermarks }).keyBy('key').window(tumbling('1m')).aggregate({ count: count() }),
}));

test("the stats have the run's state, its last checkpoint and its lag, through a restart", async () => {
  const clock = new ManualClock(10_000);
  const options = { parallelism: 2, clock, checkpointDir: scratch().path, checkpointInterval: '1h' };
  const first = await job.start(options);
  const lagOf = (run) => run.stats().operators[0].watermarkLagMs;
  expect([first.stats(), lagOf(first)]).toMatchObject([{ state: 'running', lastCheckpoint: undefined }, Infinity]);
  expect(toPrometheus(first.stats())).not.toMatch(/^tidemark_checkpoint/m);

  await first.input('in').write({ key: 'a', at: 7001 });
  await first.checkpoint();
  clock.advanceTo(12_500);
  const { ageMs, bytes, durationMs } = first.stats().lastCheckpoint;
  expect([ageMs, bytes > 0, durationMs > 0, lagOf(first)]).toEqual([2500, true, true, 5500]);
  expect(toPrometheus(first.stats()).split('\n')).toEqual(
    expect.arrayContaining([
      'tidemark_run_state{state="running"} 1',
      'tidemark_run_state{state="failed"} 0',
      'tidemark_checkpoint_age_seconds 2.5',
      `tidemark_checkpoint_size_bytes ${bytes}`,
      `tidemark_checkpoint_duration_seconds ${durationMs / 1000}`,
      'tidemark_operator_watermark_lag_seconds{operator="window"} 5.5',
    ]),
  );
  expect(await first.suspend()).toMatchObject({ state: 'suspended', lastCheckpoint: { ageMs: 0 } });

  const second = await job.start(options);
  expect(second.stats().lastCheckpoint).toMatchObject({ bytes, durationMs: undefined });
  const [stats] = await Promise.all([second.end(), second.outputs.out.toArray(), second.suspend()]);
  expect([stats.state, lagOf(second)]).toEqual(['finished', 0]);
});

test('several runs make one page, if their labels tell them apart', async () => {
  const stats = await (await job.start({ parallelism: 1 })).end();
  const pageOf = (...labels) =>
    toPrometheus(
      labels.map((each) => ({ stats, labels: each })),
      { zone: 'eu' },
    );
  expect(pageOf({ run: 'a' }, { run: 'b' }).match(/.*records_read_total.*/g)).toEqual([
    '# HELP tidemark_records_read_total Input records.',
    '# TYPE tidemark_records_read_total counter',
    'tidemark_records_read_total{zone="eu",run="a"} 0',
    'tidemark_records_read_total{zone="eu",run="b"} 0',
  ]);
  expect(() => pageOf({ a: 1, b: 2 }, { b: '2', a: 1, c: '' })).toThrow('Two runs would both give');
  expect(() => pageOf({ worker: 'a' }, { worker: 'b' })).toThrow('its own use for operator, worker and state');
  expect(() => toPrometheus([stats])).toThrow('{ stats: run.stats(), labels');
  for (const name of ['my-run', '1st', '__name__', '', 'größe', 'a\n'])
    expect(() => toPrometheus(stats, { [name]: 'x' })).toThrow('cannot have a label named');
});
