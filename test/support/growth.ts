/* Makes a test of each trial in ../jobs/growing.mjs, which holds ten times the input to about ten times the work. */

import { execFile } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import binaryen from 'binaryen';
import { beforeAll, expect, test } from 'vitest';

/** Work in proportion to the input grows 10 times, n log n about 13 times, and quadratic work up to 100 times. */
const MOST_GROWTH = 15;

/** The kernels, with a call to `env.log_execution` in every function and loop. */
function countingKernels() {
  const module = binaryen.readBinary(readFileSync('dist/kernels.wasm'));
  module.setFeatures(binaryen.Features.All & ~binaryen.Features.GC);
  module.runPasses(['log-execution']);
  return module.emitBinary();
}

export function testGrowth(trials: readonly string[]) {
  let kernels = '';
  beforeAll(() => {
    const folder = mkdtempSync(join(tmpdir(), 'tidemark-kernels-'));
    kernels = join(folder, 'kernels.wasm');
    writeFileSync(kernels, countingKernels());
    return () => rmSync(folder, { recursive: true });
  });

  test.each(trials)('ten times the input is about ten times the work: %s', async (trial) => {
    const { stdout } = await promisify(execFile)(
      process.execPath,
      ['--require', './test/support/count-work.cjs', 'test/support/count-trial.mjs', trial],
      { env: { ...process.env, COUNTING_KERNELS: kernels } },
    );
    const { small, large } = JSON.parse(stdout);
    expect(small.results).toBeGreaterThan(0);
    expect(large.steps).toBeGreaterThan(small.steps * 2);
    expect(large.steps / small.steps).toBeLessThan(MOST_GROWTH);
  });
}
