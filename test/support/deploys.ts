/* Runs one version of a job after another on the same checkpoints, as deploys do. */

import job from '../jobs/deployed.mjs';
import { scratch } from './cli.ts';
import { collect } from './threads.ts';

/** A service with a checkpoint folder. Each call runs one version of the job, and then suspends or ends it. */
export function service(threads, checkpointDir = scratch().path) {
  let runCount = 0;
  const runVersion = async (params, feed, options, ends) => {
    const warnings = [];
    const parallelism = [2, 3, 1][runCount++ % 3];
    const outcome = await collect(job, { threads, parallelism, checkpointDir, params, ...options }, async (run) => {
      run.on('warning', (warning) => warnings.push(warning));
      await (Array.isArray(feed) ? feed.length === 0 || run.input('rows').writeAll(feed) : feed(run));
      if (!ends) await run.suspend();
    });
    return { ...outcome, warnings };
  };
  return {
    checkpointDir,
    serve: (params, feed = [], options = {}) => runVersion(params, feed, options, false),
    finish: (params, feed = [], options = {}) => runVersion(params, feed, options, true),
  };
}

export const rowAt = (ts, fields = {}) => ({ key: 'a', ts, id: ts, value: 1, ...fields });
export const branch = (settings, timing = {}) => ({ branches: [settings], ...timing });
