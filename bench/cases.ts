// Lists the cases. A case is one program on one input: a job on Tidemark, or the same job on a peer.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { PUSHED_SHARE } from '../src/lab/bench/workloads.js';
import { caseNamesOf, EVERYDAY, EVERYDAY_NAMES, type EverydayName } from './everyday/names.js';
import type { Inputs } from './inputs.js';
import { OPERATOR_NAMES, type OperatorName, operatorCaseNamesOf } from './operators/names.js';
import { CLI, type Measurement, measureResults, measureTotals, node, scriptPath, warm } from './processes.js';

export interface Case {
  /** Cases with the same answer must have the same totals. */
  readonly answer: string;
  /** Takes so long that it runs in only one round of three. */
  readonly isSlow?: boolean;
  /** Makes the input, and returns what is then timed. */
  prepare(): () => Promise<Measurement>;
}

const FLINK = scriptPath('../../test/flink/run');
const OPERATOR_KEYS = 10_000;
const RESULTS_FILE = 'results.jsonl';
const WINDOWS = { tumbling: '--window 10s', sliding: '--window 60s --slide 1s', session: '--session 500ms' };
const JOB = '--key key --time ts --out-of-orderness 2s --agg count --agg sum:value';

const hasFlink = ['java', 'mvn'].every((command) => spawnSync(command, ['-version']).status === 0);

function totals(answer: string, command: () => string[], isSlow = false): Case {
  return { answer, isSlow, prepare: () => measureTotals.bind(null, command()) };
}

/** Runs a job module on 2 workers. Only paths that are whole arguments are warmed unasked, so those in `params` are named. */
function moduleRun(
  inputs: Inputs,
  module: string,
  params: object,
  paths: readonly string[],
): () => Promise<Measurement> {
  const command = node(CLI, 'run', scriptPath(module), '--params', JSON.stringify(params), '--parallelism', 2);
  return async () => {
    for (const path of paths) await warm(path);
    return measureResults(command, join(inputs.folder, RESULTS_FILE));
  };
}

function everydayJobCases(inputs: Inputs, name: EverydayName): [name: string, Case][] {
  const { reads } = EVERYDAY[name];
  const names = caseNamesOf(name);
  const answer = names.tidemark;
  const tidemark: Case = {
    answer,
    isSlow: true,
    prepare() {
      const path = inputs.everyday(reads);
      return moduleRun(inputs, 'everyday/jobs.js', { name, path }, [path]);
    },
  };
  const loop = totals(answer, () => node(scriptPath('peers/everyday-loop.js'), name, inputs.everyday(reads)), true);
  const flink = totals(answer, () => [FLINK, 'Everyday', name, inputs.everydayForFlink(reads)], true);
  const cases: [string, Case][] = [
    [names.tidemark, tidemark],
    [names.loop, loop],
  ];
  return hasFlink ? [...cases, [names.flink, flink]] : cases;
}

/** Jobs with the user's own functions. Each runs next to its peers, so that the machine's drift touches them alike. */
export function everydayCasesOf(inputs: Inputs): Record<string, Case> {
  return Object.fromEntries(EVERYDAY_NAMES.flatMap((name) => everydayJobCases(inputs, name)));
}

function operatorJobCases(inputs: Inputs, name: OperatorName): [name: string, Case][] {
  const names = operatorCaseNamesOf(name);
  const tidemark = (answer: string, keyCount: number, share?: number): [string, Case] => {
    const prepare = (): (() => Promise<Measurement>) => {
      const files = inputs.operators(keyCount, share);
      return moduleRun(inputs, 'operators/jobs.js', { name, files }, Object.values(files));
    };
    return [answer, { answer, prepare }];
  };
  const loop = (): string[] => {
    const { records, rates } = inputs.operators(OPERATOR_KEYS);
    return node(scriptPath('peers/operators-loop.js'), name, records, rates);
  };
  return [
    tidemark(names.tidemark, OPERATOR_KEYS),
    [names.loop, totals(names.tidemark, loop)],
    tidemark(names.short, 1, 1 / 10),
    tidemark(names.hot, 1),
  ];
}

/** The as-of join, de-duplication and rankings: beside a plain loop, and with one hot key at two sizes. */
export function operatorCasesOf(inputs: Inputs): Record<string, Case> {
  return Object.fromEntries(OPERATOR_NAMES.flatMap((name) => operatorJobCases(inputs, name)));
}

/** A count and a sum by key, in each kind of window and over each kind of input. */
export function windowCasesOf(inputs: Inputs): Record<string, Case> {
  const { folder, rowCount } = inputs;
  const output = join(folder, RESULTS_FILE);
  const results = (answer: string, command: () => string[], isSelfTimed = false): Case => ({
    answer,
    prepare: () => measureResults.bind(null, command(), output, isSelfTimed),
  });
  const run = (path: string, flags = WINDOWS.tumbling): string[] =>
    node(CLI, 'run', path, ...`${JOB} ${flags}`.split(' '), '--parallelism', 2);
  const piped = (path: string): string[] => ['sh', '-c', 'cat "$0" | "$@"', path, ...run('-')];
  const library = (name: string, parallelism = 2): string[] =>
    node(scriptPath('programs/workload.js'), name, inputs.csv(), rowCount, parallelism);
  const duckdb = (query: string, path: string): string[] => node(scriptPath('peers/duckdb.js'), query, path);
  const flink = (window: string, format: 'csv' | 'json'): string[] => [
    FLINK,
    'Bench',
    'stream',
    window,
    format,
    inputs.forFlink(format),
    '2',
  ];

  return {
    csv: results('tumbling', () => run(inputs.csv())),
    'csv with a report': results('tumbling', () =>
      run(inputs.csv(), `${WINDOWS.tumbling} --report ${join(folder, 'report.html')}`),
    ),
    'csv with checkpoints': results('tumbling', () => {
      const state = join(folder, 'checkpoints');
      const command = run(inputs.csv(), `${WINDOWS.tumbling} --checkpoint-dir ${state} --checkpoint-interval 1s`);
      // A run that found the last one's checkpoints would have nothing to do.
      return ['sh', '-c', 'rm -rf "$0" && exec "$@"', state, ...command];
    }),
    'csv, DuckDB': totals('tumbling', () => duckdb('tumbling', inputs.csv())),
    'csv, loop': totals('tumbling', () => node(scriptPath('peers/loop.js'), inputs.csv()), true),
    jsonl: results('tumbling', () => run(inputs.jsonl())),
    'jsonl, DuckDB': totals('tumbling', () => duckdb('tumbling', inputs.jsonl())),
    sliding: results('sliding', () => run(inputs.csv(), WINDOWS.sliding)),
    'sliding, DuckDB': totals('sliding', () => duckdb('sliding', inputs.csv()), true),
    session: results('session', () => run(inputs.csv(), WINDOWS.session)),
    'session, DuckDB': totals('session', () => duckdb('session', inputs.csv()), true),
    push: results('push', () => library('push'), true),
    'push, postMessage': totals('push', () =>
      node(scriptPath('peers/post-message.js'), Math.ceil(rowCount * PUSHED_SHARE.push)),
    ),
    heavy: results('heavy', () => library('heavy'), true),
    'heavy, 1 worker': results('heavy', () => library('heavy', 1), true),
    export: results('tumbling', () => run(inputs.export())),
    'export, DuckDB': totals('tumbling', () => duckdb('export', inputs.export()), true),
    late: results('late', () => run(inputs.late(), `${WINDOWS.tumbling} --allowed-lateness 30s`)),
    skewed: results('skewed', () => run(inputs.skewed())),
    'skewed, DuckDB': totals('skewed', () => duckdb('tumbling', inputs.skewed()), true),
    'many keys': { ...results('many keys', () => run(inputs.manyKeys())), isSlow: true },
    'many keys, DuckDB': totals('many keys', () => duckdb('tumbling', inputs.manyKeys()), true),
    'consecutive files': results('tumbling', () => run(inputs.consecutiveFiles())),
    'overlapping files': results('tumbling', () => run(inputs.overlappingFiles())),
    pipe: results('tumbling', () => piped(inputs.csv())),
    'ten rows': results('ten rows', () => run(inputs.tenRows())),
    ...(hasFlink && {
      'csv, Flink': totals('tumbling', () => flink('tumbling', 'csv'), true),
      'jsonl, Flink': totals('tumbling', () => flink('tumbling', 'json'), true),
      'session, Flink': totals('session', () => flink('session', 'csv'), true),
    }),
  };
}
