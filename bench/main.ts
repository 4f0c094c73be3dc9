import { deepStrictEqual } from 'node:assert';
import { existsSync, mkdirSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Bench } from 'tinybench';
import { CSV, makeRows, writeRows } from '../src/lab/bench/rows.js';
import { type Measurement, measureCommandLine, measureSelfTimed, scriptPath } from './processes.js';

const ROWS = 20_000_000;
const TOTALS = { results: 210_000, count: ROWS, sum: 9_990_955_572 };
const FLAGS = '--key key --time ts --window 10s --out-of-orderness 2s --agg count --agg sum:value --parallelism 2';

const folder = join(tmpdir(), `tidemark-bench-${ROWS}`);
const rows = join(folder, 'rows.csv');
mkdirSync(folder, { recursive: true });
if (!existsSync(rows)) writeRows([rows], makeRows(ROWS), CSV);

let peakMegabytes = 0;
const timed = (measure: () => Promise<Measurement>) => async (): Promise<{ overriddenDuration: number }> => {
  const { ms, totals, usage } = await measure();
  deepStrictEqual(totals, TOTALS);
  peakMegabytes = Math.max(peakMegabytes, usage?.peakMegabytes ?? 0);
  return { overriddenDuration: ms };
};

const bench = new Bench({ iterations: Number(process.argv[2] ?? 3), time: 0, warmup: false, throws: true })
  .add(
    'Tidemark',
    timed(() => measureCommandLine(['run', rows, ...FLAGS.split(' ')], join(folder, 'results.jsonl'))),
    { async: true },
  )
  .add(
    'loop',
    timed(() => measureSelfTimed(process.execPath, [scriptPath('peers/loop.js'), rows])),
    { async: true },
  );
const [ours, loop] = (await bench.run()).map(({ result }) =>
  result.state === 'completed' ? result.latency.p50 : Number.NaN,
);
console.log(
  `csv: Tidemark ${Math.round(ours)} ms in ${Math.round(peakMegabytes)} MB, the loop ${Math.round(loop)} ms: ${(loop / ours).toFixed(1)} times as fast`,
);
