import { ManualClock } from 'tidemark';
import { collect } from './threads.js';

/**
 * Runs a job one step at a time. A step is `[input, record]`, `[input, watermark]`, `[input, 'idle']` or `{ clock }`.
 * Besides what `collect` gives, it has the `counts` of results and the first operator's `watermarks` after each.
 */
export async function runScript(job, options, script) {
  const clock = new ManualClock();
  const steps = [];
  const outcome = await collect(job, { ...options, clock }, async (run) => {
    for (const step of script) {
      if (Array.isArray(step)) await send(run.input(step[0]), step[1]);
      else clock.advanceTo(step.clock);
      await run.flush();
      const { results, operators } = run.stats();
      steps.push({ results, watermark: operators[0]?.watermark });
    }
  });
  return { ...outcome, counts: steps.map(({ results }) => results), watermarks: steps.map((step) => step.watermark) };
}

function send(input, event) {
  if (event === 'idle') return input.markIdle();
  return typeof event === 'number' ? input.emitWatermark(event) : input.write(event);
}
