import { ThreadPool } from 'tidemark';
import { afterAll } from 'vitest';

/** Threads for all the tests of one file. */
export function sharedThreads() {
  const threads = new ThreadPool();
  afterAll(() => threads.close());
  return threads;
}

/** Runs a job to its end, and returns all its outputs, its rejections and its figures. */
export async function collect(job, options, feed = async (_run) => {}) {
  const run = await job.start(options);
  const outputs = Object.entries({ ...run.outputs, rejected: run.rejected });
  const reading = Promise.all(outputs.map(async ([name, output]) => [name, await output.toArray()]));
  reading.catch(() => {});
  await feed(run);
  const stats = await run.end();
  return { ...Object.fromEntries(await reading), stats };
}
