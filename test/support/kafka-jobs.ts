// Small jobs on topics, and a model of their results.

import fc from 'fast-check';
import { count, defineJob, read, tumbling, WatermarkStrategy } from 'tidemark';
import { expect, onTestFinished } from 'vitest';
import type { Sent, Topic } from './topics.js';

export const T0 = 1_700_000_000_000;
export const PATIENCE = { timeout: 60_000 };
export const IN_ORDER = WatermarkStrategy.forMonotonousTimestamps();

export const at = (ms: number, partition = 0, user = 'a'): Sent => ({ time: T0 + ms, partition, value: { user } });
export const countBy = (topic: Topic, flags = '') =>
  `run ${topic.location} --key user --window 1s --parallelism 2 ${flags}`.trim();
export const linesOf = (results) =>
  [...new Set(results.map(({ key, start, count }) => `${key} ${start - T0} ${count}`))].sort();

/** Seeded clicks, in order, `stepMs` apart. */
export function clicks(partition: number, numRuns: number, fromMs: number, stepMs: number): Sent[] {
  const users = fc.sample(fc.constantFrom('a', 'b', 'c', 'd'), { seed: partition + fromMs, numRuns });
  return users.map((user, index) => at(fromMs + index * stepMs, partition, user));
}

/** What `linesOf` should give for counts by user and second. */
export function modelOf(sent: readonly Sent[]): string[] {
  const counts = new Map<string, number>();
  for (const { time, value } of sent) {
    const cell = `${value.user} ${time - (time % 1000) - T0}`;
    counts.set(cell, (counts.get(cell) ?? 0) + 1);
  }
  return [...counts].map(([cell, total]) => `${cell} ${total}`).sort();
}

export async function startCounting(location: string, kafka = {}, watermarks = IN_ORDER, options = {}) {
  const job = defineJob(() => ({
    counts: read(location, { watermarks, kafka }).keyBy('user').window(tumbling('1s')).aggregate({ count: count() }),
  }));
  const run = await job.start({ parallelism: 2, ...options });
  onTestFinished(() => run.abort());
  return run;
}

export async function valuesOf(location: string, options = {}): Promise<unknown[]> {
  const job = defineJob(() => ({ all: read(location, { ...options, kafka: { stopAtEnd: true, ...options.kafka } }) }));
  const run = await job.start({ parallelism: 1 });
  return (await Promise.all([run.outputs.all.toArray(), run.finished]))[0];
}

export async function hasRead(run, total: number) {
  await expect.poll(() => run.stats().read, PATIENCE).toBe(total);
  // The count rises as soon as one worker has read a record. The flush lets the other workers catch up.
  await run.flush();
}

export const channelsOf = async (run) => (await run.explain()).operators[0].channels;
