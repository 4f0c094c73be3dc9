// Measures what a quiet service pays for each record, on Tidemark and by hand, in rounds.
import { figuresOf, scriptPath } from '../processes.js';
import { figureOf, TRICKLE_NAMES, TRICKLE_WORKERS } from './names.js';

/** Medians, under the names that `figureOf` gives. */
export async function runTrickle(rounds: number): Promise<Record<string, number>> {
  const samples = new Map<string, number[]>();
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
      for (const what of ['cpuUs', 'delayUs'] as const) {
        const figure = figureOf(side, name, workerCount, what);
        samples.set(figure, [...(samples.get(figure) ?? []), figures[what]]);
      }
    }
  }
  const medianOf = (values: number[]): number => values.sort((left, right) => left - right)[values.length >> 1];
  return Object.fromEntries(Array.from(samples, ([figure, values]) => [figure, medianOf(values)]));
}
