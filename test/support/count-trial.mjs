/* Prints the steps and the results of the trial that its argument names, at the trial's size and at ten times that. */

import { ThreadPool } from 'tidemark';
import { takeSteps } from './count-work.cjs';
import { runTrial, sizeOf } from './run-trial.mjs';

const trial = process.argv[2];
const threads = new ThreadPool();
const countAt = async (size) => ({ results: await runTrial(trial, size, threads), steps: await takeSteps() });
// The first run pays for loading the code, which would hide how the rest grows.
await countAt(10);
const small = await countAt(sizeOf(trial));
const large = await countAt(sizeOf(trial) * 10);
await threads.close();
console.log(JSON.stringify({ small, large }));
