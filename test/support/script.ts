import { startTest } from 'tidemark/testing';

/**
 * Runs a job one step at a time. A step is `[input, record]`, `[input, watermark]`, `[input, 'idle']` or `{ clock }`.
 * Besides what `collect` gives, it has the `counts` of results and the first operator's `watermarks` after each.
 */
export async function runScript(job, options, script) {
  await using test = await startTest(job, options);
  const [steps, counts] = [[], []];
  for (const step of script) {
    steps.push(
      await (Array.isArray(step) ? test.step((run) => send(run.input(step[0]), step[1])) : test.advanceTo(step.clock)),
    );
    counts.push(test.run.stats().results);
  }
  const watermarks = steps.map(({ watermark }) => watermark);
  steps.push(await test.end());
  const outputs = Object.keys(test.run.outputs).map((name) => [name, steps.flatMap((step) => step.outputs[name])]);
  return {
    ...Object.fromEntries(outputs),
    rejected: steps.flatMap(({ rejected }) => rejected),
    stats: test.run.stats(),
    counts,
    watermarks,
  };
}

function send(input, event) {
  if (event === 'idle') return input.markIdle();
  return typeof event === 'number' ? input.emitWatermark(event) : input.write(event);
}
