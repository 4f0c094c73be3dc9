// measure.js PHASE KEYS FOLDER: runs one phase, and prints its figures.
import { strictEqual } from 'node:assert';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import type { RunOptions } from 'tidemark';
import job, { type Visit } from './job.js';
import type { StateFigure } from './names.js';

const CHECKPOINT_COUNT = 3;

const [phase, keys, checkpointDir] = process.argv.slice(2);
const keyCount = Number(keys);
const checkpoints: RunOptions = phase === 'plain' ? {} : { checkpointDir, checkpointInterval: '1h' };
const loop = monitorEventLoopDelay({ resolution: 1 });
const pausesMs: number[] = [];

function* visits(): Generator<Visit> {
  for (let user = 0; user < keyCount; user++) yield { user: `user${user}`, bytes: user % 1500 };
}

if (phase === 'restoring') loop.enable();
const startMs = performance.now();
const run = await job.start({ parallelism: phase === 'restoring' ? 8 : 2, ...checkpoints });
let onAnswer = (): void => {};
const reading = (async (): Promise<void> => {
  for await (const _answer of run.outputs.answers) onAnswer();
})();

/** Resolves with the time since `sinceMs`, once a record that is written now has its result. */
async function ask(sinceMs: number): Promise<number> {
  await new Promise<void>((answered) => {
    onAnswer = answered;
    void run.input<Visit>('visits').write({ user: 'user0', bytes: 0, asks: true });
  });
  return performance.now() - sinceMs;
}

if (phase === 'restoring') pausesMs.push(await ask(startMs));
else await run.input<Visit>('visits').writeAll(visits());
await run.flush();
strictEqual(run.stats().operators[0].keys, keyCount);
loop.enable();
while (phase === 'saving' && pausesMs.length < CHECKPOINT_COUNT) {
  const stored = run.checkpoint();
  pausesMs.push(await ask(performance.now()));
  await stored;
}
loop.disable();

const fileBytes =
  phase === 'saving' ? readdirSync(checkpointDir).map((name) => statSync(join(checkpointDir, name)).size) : [];
const figures: Record<StateFigure, number> = {
  peakMegabytes: process.resourceUsage().maxRSS / 1024,
  heldMs: loop.max / 1e6,
  pauseMs: pausesMs.sort((left, right) => left - right)[pausesMs.length >> 1] ?? 0,
  fileMegabytes: fileBytes.reduce((sum, size) => sum + size, 0) / CHECKPOINT_COUNT / 2 ** 20,
};
await Promise.all([run.abort(), reading.catch(() => {})]);
console.log(JSON.stringify(figures));
