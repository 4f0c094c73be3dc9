import { expect, test } from 'vitest';
import job from '../jobs/stateful.js';
import { sharedThreads } from '../support/threads.js';

const threads = sharedThreads();

function* distinctKeys(count) {
  for (let number = 0; number < count; number++) yield { key: `key ${number}`, at: number >> 4 };
}

test.each([
  ['sliding', 1_000_000],
  ['session', 1_000_000],
  ['triggered', 100_000],
  ['join', 100_000],
  ['process', 100_000],
])('%s: after %i keys have come and gone, nothing of them remains', async (kind, count) => {
  await using run = await job.start({ threads, parallelism: 2, params: kind });
  await run.input('events').writeAll(distinctKeys(count));
  await run.flush();
  const [during] = run.stats().operators;
  expect(during.keys).toBeGreaterThan(0);
  expect(during.keys).toBeLessThan(1000);
  run.input('events').emitWatermark(count);
  await run.flush();
  expect(run.stats()).toMatchObject({ processed: count, operators: [{ stateSize: 0, keys: 0, watermark: count }] });
});
