// npm run bench -- [--rows N] [--runs N] [--save] [PATTERN]: every case whose name matches, beside its peers.
import { deepStrictEqual } from 'node:assert';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { Bench } from 'tinybench';
import { casesOf } from './cases.js';
import { Inputs } from './inputs.js';
import { runNexmark } from './nexmark/run.js';
import { figuresOf, type Measurement, scriptPath } from './processes.js';
import { reportOf, saveReport } from './report.js';
import { type Timing, targetsOf } from './targets.js';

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
console.error(`The inputs are kept in ${inputs.folder}.`);
const cases = Object.entries(casesOf(inputs))
  .filter(([name]) => pattern.test(name))
  .map(([name, each]) => ({ ...each, name, measure: each.prepare(), measurements: [] as Measurement[] }));

// In rounds, so that a noisy stretch of time falls on all cases alike.
const answers = new Map<string, Measurement['totals']>();
for (let round = 0; round < runs; round++) {
  const bench = new Bench({ iterations: 1, time: 0, warmup: false, throws: true });
  for (const { name, answer, measure, measurements } of cases.filter(
    ({ isSlow }) => !isSlow || round === Math.floor(runs / 2),
  )) {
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

const timings = Object.fromEntries(cases.map(({ name, measurements }) => [name, timingOf(measurements)]));
const figures = async (name: string): Promise<Record<string, number>> =>
  pattern.test(name) ? figuresOf([process.execPath, scriptPath(`programs/${name}.js`)]) : {};
const [latency, server] = [await figures('latency'), await figures('server')];
const report = {
  setting: `${rowCount} rows; Node ${process.version}; ${cpus().length} cores of an ${cpus()[0].model}`,
  timings,
  targets: targetsOf(timings, { ...latency, ...server }),
  figures: { ...latency, ...server },
  nexmark: pattern.test('nexmark') ? await runNexmark(inputs.folder, rowCount / 4) : undefined,
};
console.log(reportOf(report));
if (values.save) saveReport(report);
