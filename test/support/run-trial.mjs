/* Runs one trial of ../jobs/growing.mjs at one size, on one worker. */

import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ManualClock } from 'tidemark/testing';
import { recordPrinter } from '../../build/src/cli/printers.js';
import job, { TRIALS } from '../jobs/growing.mjs';

export const sizeOf = (trial) => TRIALS[trial].size ?? 2000;

/** Returns the number of results. */
export async function runTrial(trial, size, threads) {
  const { feed, files, format } = TRIALS[trial];
  const folder = mkdtempSync(join(tmpdir(), 'tidemark-growth-'));
  try {
    for (const [index, text] of (files?.(size) ?? []).entries())
      writeFileSync(join(folder, `${String(index).padStart(6, '0')}.csv`), text);
    const run = await job.start({
      threads,
      parallelism: 1,
      clock: new ManualClock(0),
      params: { trial, size, folder },
    });
    const print = format && recordPrinter(format);
    const read = async () => {
      for await (const batch of run.outputs.results.batches()) print?.(batch);
    };
    const write = async () => {
      await feed?.(run, size);
      return run.end();
    };
    const [{ results }] = await Promise.all([write(), read()]);
    return results;
  } finally {
    rmSync(folder, { recursive: true });
  }
}
