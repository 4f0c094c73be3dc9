import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import job, { type Click } from './traffic.job.ts';

const checkpointDir = mkdtempSync(join(tmpdir(), 'traffic-'));
const log: Click[] = [1_000, 4_000, 9_000, 13_000].map((at) => ({ user: 'ada', at, bytes: 100 }));

/** It is done with each result before it asks for the next, so no checkpoint passes over one that it has not saved. */
async function save(results: AsyncIterable<unknown>): Promise<void> {
  for await (const result of results) console.log(result);
}

async function serve(clickCount: number): Promise<void> {
  const run = await job.start({ checkpointDir });
  const saving = save(run.outputs.traffic);
  const clicks = run.input('clicks');
  const first = Number(clicks.position ?? 0);
  console.log(`from click ${first}`);
  for (let next = first; next < first + clickCount; next++) {
    clicks.position = next + 1;
    await clicks.write(log[next]);
  }
  await Promise.all([run.suspend(), saving]);
}

await serve(2);
await serve(2); // after a deploy
rmSync(checkpointDir, { recursive: true });
