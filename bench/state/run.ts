// Measures what checkpoints of large state cost. Each figure is the median of the rounds.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { figuresOf, scriptPath } from '../processes.js';
import { Samples } from '../samples.js';
import { KEY_COUNTS, PHASES, stateFigureOf } from './names.js';

export async function runState(folder: string, rounds: number): Promise<Record<string, number>> {
  const directory = join(folder, 'large-state');
  const samples = new Samples();
  for (let round = 0; round < rounds; round++) {
    for (const keyCount of KEY_COUNTS) {
      rmSync(directory, { recursive: true, force: true });
      for (const phase of PHASES) {
        const figures = await figuresOf([
          process.execPath,
          scriptPath('state/measure.js'),
          phase,
          String(keyCount),
          directory,
        ]);
        console.error(`state of ${keyCount} keys, ${phase}: ${JSON.stringify(figures)}`);
        for (const [what, value] of Object.entries(figures)) samples.add(stateFigureOf(keyCount, phase, what), value);
      }
    }
  }
  rmSync(directory, { recursive: true, force: true });
  return samples.medians;
}
