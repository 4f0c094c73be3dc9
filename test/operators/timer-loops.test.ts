/* Timers that keep setting timers get a warning while they run, and are never cut short. */

import { once } from 'node:events';
import { expect, test } from 'vitest';
import job from '../jobs/looping.mjs';
import { collect } from '../support/threads.ts';

const rowsAt = (...times) => times.map((at) => ({ key: 'a', at }));

test.each([
  ['silent', 'ends', 'context.watermark !== Infinity'],
  ['emitting', 'ends', 'context.watermark !== Infinity'],
  ['globalTrigger', 'ends', 'context.watermark !== Infinity'],
  ['sameTime', 'goes on', 'own time or earlier'],
  ['earlier', 'goes on', 'own time or earlier'],
  ['stuckTrigger', 'goes on', 'own time or earlier'],
])('the loop "%s" gets a warning when the input %s, and can be aborted', async (params, input, advice) => {
  const run = await job.start({ params, parallelism: 2 });
  const warned = once(run, 'warning');
  const reading = (async () => {
    for await (const _ of run.outputs.out.batches());
  })().catch((error) => error.message);
  await run.input('rows').writeAll(rowsAt(1, 5));
  if (input === 'ends') run.input('rows').end();
  const [warning] = await warned;
  expect(warning).toContain('The timers of "ticker"');
  expect(warning).toContain(advice);
  await run.abort(new Error('enough'));
  expect(await reading).toBe('enough');
});

async function outcomeOf(params, rows) {
  const warnings: string[] = [];
  const { out } = await collect(job, { params, parallelism: 2 }, (run) =>
    run
      .on('warning', (text) => warnings.push(text))
      .input('rows')
      .writeAll(rows),
  );
  return { out, warningCount: warnings.length };
}

test('a long chain after the end keeps its result, and is warned of once', async () => {
  expect(await outcomeOf('long', rowsAt(1))).toEqual({ out: [1_000_000], warningCount: 1 });
});

test('a long chain that a watermark or a window bounds gets no warning', async () => {
  expect(await outcomeOf('cured', rowsAt(1, 300_000))).toMatchObject({ warningCount: 0 });
  expect(await outcomeOf('boundedTrigger', rowsAt(1))).toMatchObject({ warningCount: 0 });
});

test('nor do short chains of many keys', async () => {
  const rows = Array.from({ length: 60_000 }, (_, key) => ({ key, at: 1 }));
  const { out, warningCount } = await outcomeOf('short', rows);
  expect([out.length, warningCount]).toEqual([rows.length, 0]);
});
