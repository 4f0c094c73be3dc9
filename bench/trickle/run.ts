// Measures what a quiet service pays for each record, on Tidemark and by hand, in rounds.
import { figuresOf, scriptPath } from '../processes.js';
import { Samples } from '../samples.js';
import { figureOf, TRICKLE_NAMES, TRICKLE_WORKERS } from './names.js';

/** Medians, under the names that `figureOf` gives. */
export async function runTrickle(rounds: number): Promise<Record<string, number>> {
  const samples = new Samples();
  const cases = TRICKLE_NAMES.flatMap((name) =>
    TRICKLE_WORKERS.flatMap((workerCount) => ['tidemark', 'peer'].map((side) => ({ side, name, workerCount }))),
  );
  for (let round = 0; round < rounds; round++) {
    for (const { side, name, workerCount } of cases) {
      const figures = await figuresOf([
        process.execPath,
        scriptPath('trickle/measure.js'),
        side,
        name,
        `${workerCount}`,
      ]);
      console.error(`trickle ${name} on ${workerCount}, ${side}: ${Math.round(figures.cpuUs)} µs`);
      for (const what of ['cpuUs', 'delayUs'] as const)
        samples.add(figureOf(side, name, workerCount, what), figures[what]);
    }
  }
  return samples.medians;
}
