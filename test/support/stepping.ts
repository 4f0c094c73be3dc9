import { ManualClock } from 'tidemark/testing';
import { onTestFinished } from 'vitest';

/** Starts a job on a manual clock. Each step waits for its effects, and returns the first operator's watermark. */
export async function startStepping(job, options, startMs = 0) {
  const clock = new ManualClock(startMs);
  const run = await job.start({ ...options, clock });
  // Ending, unlike aborting, leaves the threads for the next test.
  onTestFinished(() =>
    run.end().then(
      () => {},
      () => {},
    ),
  );
  const settle = async () => {
    await run.flush();
    return run.stats().operators[0].watermark;
  };
  return {
    run,
    clock,
    settle,
    /** A number stands for a record with that time in `at`. It does not wait for a paused split. */
    write(records, split = 0) {
      const input = run.input('events').split(split);
      for (const record of records) void input.write(typeof record === 'number' ? { at: record } : record);
      return settle();
    },
    advanceTo(timeMs) {
      clock.advanceTo(timeMs);
      return settle();
    },
    async finish() {
      await run.end();
      return run.outputs.windows.toArray();
    },
  };
}

export const jsonLines = (records) =>
  records.map((record) => `${JSON.stringify(typeof record === 'number' ? { at: record } : record)}\n`).join('');
