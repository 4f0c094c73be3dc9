// npm run bench -- [--rows N] [--runs N] [--save] [PATTERN]: measures every case whose name, or whose part's name,
// matches. `--save` rewrites the docs' figures for each part that was run whole.
import { deepStrictEqual } from 'node:assert';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { Bench } from 'tinybench';
import { everydayCasesOf, operatorCasesOf, windowCasesOf } from './cases.js';
import { Inputs } from './inputs.js';
import { runNexmark } from './nexmark/run.js';
import { figuresOf, type Measurement, scriptPath } from './processes.js';
import { PARTS, type Part, type Report, reportOf, savePart } from './report.js';
import { runState } from './state/run.js';
import type { Timing } from './targets.js';
import { runTrickle } from './trickle/run.js';

const { values, positionals } = parseArgs({
  options: {
    rows: { type: 'string', default: '20000000' },
    runs: { type: 'string', default: '3' },
    save: { type: 'boolean' },
  },
  allowPositionals: true,
});
const [rowCount, runs] = [Number(values.rows), Number(values.runs)];
const pattern = new RegExp(positionals[0] ?? '');
const inputs = new Inputs(join(tmpdir(), `tidemark-bench-${rowCount}`), rowCount);
const casesByPart = {
  everyday: everydayCasesOf(inputs),
  operators: operatorCasesOf(inputs),
  windows: windowCasesOf(inputs),
};
const namesByPart: Readonly<Record<Part, string[]>> = {
  everyday: Object.keys(casesByPart.everyday),
  operators: Object.keys(casesByPart.operators),
  windows: Object.keys(casesByPart.windows),
  delays: ['latency', 'server'],
  trickle: ['trickle'],
  large: ['large'],
  nexmark: ['nexmark'],
};
const isChosen = (part: Part, name: string): boolean => pattern.test(part) || pattern.test(name);
// A table never mixes runs, because a ratio of times from different runs would mostly show the machine's drift.
const wholeParts = PARTS.filter((part) => namesByPart[part].every((name) => isChosen(part, name)));
if (values.save && wholeParts.length === 0) {
  console.error(`--save needs a pattern that selects a whole part: ${PARTS.join(', ')}.`);
  process.exit(2);
}

console.error(`The inputs are kept in ${inputs.folder}.`);
const cases = (['everyday', 'operators', 'windows'] as const).flatMap((part) =>
  Object.entries(casesByPart[part])
    .filter(([name]) => isChosen(part, name))
    .map(([name, each]) => ({ ...each, part, name, measure: each.prepare(), measurements: [] as Measurement[] })),
);

// In rounds, so that a noisy stretch of time falls on all cases alike.
const answers = new Map<string, Measurement['totals']>();
for (let round = 0; round < runs; round++) {
  // The middle round of every three, or the only one.
  const isRoundForSlowCases = round % 3 === 1 || runs === 1;
  const bench = new Bench({ iterations: 1, time: 0, warmup: false, throws: true });
  for (const { name, answer, measure, measurements } of cases.filter(({ isSlow }) => !isSlow || isRoundForSlowCases)) {
    const task = async (): Promise<{ overriddenDuration: number }> => {
      const measurement = await measure();
      deepStrictEqual(
        measurement.totals,
        answers.get(answer) ?? measurement.totals,
        `The totals of "${name}" differ from an earlier case's.`,
      );
      answers.set(answer, measurement.totals);
      measurements.push(measurement);
      console.error(`${name}: ${Math.round(measurement.ms)} ms`);
      return { overriddenDuration: measurement.ms };
    };
    bench.add(name, task, { async: true });
  }
  await bench.run();
}

function timingOf(measurements: readonly Measurement[]): Timing {
  const sorted = measurements.toSorted((left, right) => left.ms - right.ms);
  const { ms, usage } = sorted[sorted.length >> 1];
  return {
    medianMs: ms,
    minMs: sorted[0].ms,
    maxMs: sorted[sorted.length - 1].ms,
    runs: sorted.length,
    usage,
  };
}

function timingsOf(part: Part): Record<string, Timing> {
  const ofPart = cases.filter((each) => each.part === part);
  return Object.fromEntries(ofPart.map(({ name, measurements }) => [name, timingOf(measurements)]));
}

async function delaysOf(name: string): Promise<Record<string, number>> {
  return isChosen('delays', name) ? figuresOf([process.execPath, scriptPath(`programs/${name}.js`)]) : {};
}

const report: Report = {
  setting: `\`--rows ${rowCount}\`; Node ${process.version}; ${cpus().length} cores of an ${cpus()[0].model}`,
  everyday: timingsOf('everyday'),
  operators: timingsOf('operators'),
  windows: timingsOf('windows'),
  delays: { ...(await delaysOf('latency')), ...(await delaysOf('server')) },
  trickle: pattern.test('trickle') ? await runTrickle(runs) : {},
  large: pattern.test('large') ? await runState(inputs.folder, runs) : {},
  nexmark: pattern.test('nexmark') ? await runNexmark(inputs.folder, rowCount / 10) : {},
};
console.log(reportOf(report));
if (values.save) {
  for (const part of wholeParts) savePart(report, part);
  console.error(`Saved the figures of: ${wholeParts.join(', ')}.`);
}
