import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Argument, type Command, Option } from 'commander';
import { WORKLOAD_NAMES, type WorkloadName } from '../lab/bench/names.js';
import { availableCores } from '../runtime/coordinator/cores.js';
import { ExitStatus } from './exit-status.js';
import { addOptions, parseCount, parseCounts, parsed } from './flags.js';
import { groupDigits } from './printers.js';

const DEFAULT_ROWS = 10_000_000;
const COLUMN_WIDTHS = [10, 11, 14, 9, 9];

interface BenchFlags {
  readonly parallelism?: number[];
  readonly rows?: number;
  readonly json?: boolean;
}

export function addBenchCommand(program: Command): void {
  const command = program
    .command('bench')
    .description('Measure this machine on generated input, at several parallelisms.')
    .addArgument(new Argument('[workloads...]', 'default all').choices(WORKLOAD_NAMES))
    .addHelpText('after', '\nExample:\n  tidemark bench csv heavy --parallelism 1,2,4')
    .action(bench);
  addOptions(command, [
    parsed(
      '--parallelism <list>',
      'numbers of workers; default 1, 2, 4 and so on up to the number of cores',
      parseCounts,
    ),
    parsed(
      '--rows <count>',
      `the rows of a file; default ${DEFAULT_ROWS}. push takes a quarter as many, and heavy a hundredth`,
      parseCount,
    ),
    new Option('--json', 'a JSON line for each measurement, in place of the table'),
  ]);
}

function doublingsUpToCores(): number[] {
  const cores = Math.min(128, availableCores());
  return [...new Set(Array.from({ length: 8 }, (_, power) => Math.min(cores, 2 ** power)))];
}

function tableRow(cells: readonly (string | number)[]): string {
  return cells
    .map((cell, column) =>
      column === 0 ? `${cell}`.padEnd(COLUMN_WIDTHS[0]) : `${cell}`.padStart(COLUMN_WIDTHS[column]),
    )
    .join('  ');
}

async function bench(
  names: WorkloadName[],
  { parallelism: counts = doublingsUpToCores(), rows = DEFAULT_ROWS, json }: BenchFlags,
): Promise<void> {
  const { prepareWorkload } = await import('../lab/bench/workloads.js');
  const folder = mkdtempSync(join(tmpdir(), 'tidemark-bench-'));
  // The input is large, so it is removed after Ctrl-C too.
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
  process.once('SIGINT', () => process.exit(ExitStatus.Interrupted));
  if (!json) console.log(tableRow(['workload', 'parallelism', 'records/s', 'seconds', 'speed-up']));
  for (const workload of names.length > 0 ? names : WORKLOAD_NAMES) {
    const { run, recordCount } = prepareWorkload(workload, folder, rows);
    let firstSeconds: number | undefined;
    for (const parallelism of counts) {
      const startMs = performance.now();
      await run({ parallelism }, () => {});
      const seconds = (performance.now() - startMs) / 1000;
      firstSeconds ??= seconds;
      const [recordsPerSecond, speedUp] = [Math.round(recordCount / seconds), firstSeconds / seconds];
      if (json)
        console.log(
          JSON.stringify({ workload, parallelism, recordsPerSecond, records: recordCount, seconds, speedUp }),
        );
      else
        console.log(
          tableRow([
            workload,
            parallelism,
            groupDigits(recordsPerSecond),
            seconds.toFixed(2),
            `${speedUp.toFixed(2)}×`,
          ]),
        );
    }
  }
}
