import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import job, { type Click } from './traffic.job.js';

const directory = mkdtempSync(join(tmpdir(), 'traffic-'));
const log: Click[] = [1_000, 4_000, 9_000, 13_000].map((at) => ({ user: 'ada', at, bytes: 100 }));

async function serve(clickCount: number): Promise<void> {
  const run = await job.start({ checkpoints: { directory } });
  const results = run.outputs.traffic.toArray();
  const clicks = run.input<Click>('clicks');
  const first = Number(clicks.position ?? 0);
  for (let next = first; next < first + clickCount; next++) {
    clicks.position = next + 1;
    await clicks.write(log[next]);
  }
  await run.suspend();
  console.log(`from click ${first}:`, await results);
}

await serve(2);
await serve(2); // after a deploy
rmSync(directory, { recursive: true });
