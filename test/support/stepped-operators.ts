/* Steps the jobs of ../jobs/stepped-operators.mjs by hand. */

import { startTest } from 'tidemark/testing';
import { onTestFinished } from 'vitest';
import job from '../jobs/stepped-operators.mjs';

export const at = (timeMs, value = 1, key = 'a') => ({ key, at: timeMs, value });

/** Each step gives what it has brought to the output named `out`. */
export async function startOperator(threads, name, params = {}, options = {}) {
  const test = await startTest(job, { threads, parallelism: 3, params: { name, ...params }, ...options });
  const { run } = test;
  const warnings = [];
  run.on('warning', (warning) => warnings.push(warning));
  // Ending, unlike aborting, leaves the threads for the next test.
  onTestFinished(() => run.end().catch(() => {}));
  const outOf = async (step) => (await step).outputs.out;
  return {
    run,
    test,
    /** Without those about 1970, which times as small as these bring. */
    warnings: () => warnings.filter((warning) => !warning.includes('1970')),
    write: (...records) => outOf(test.write('events', ...records)),
    writeTo: (input, ...records) => outOf(test.write(input, ...records)),
    advanceTo: (timeMs) => outOf(test.advanceTo(timeMs)),
    end: () => outOf(test.end()),
  };
}
