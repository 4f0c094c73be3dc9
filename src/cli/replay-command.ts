import { readFile } from 'node:fs/promises';
import { type Command, Option } from 'commander';
import { cannotOpen } from '../connectors/locations.js';
import type { Replay } from '../lab/replay.js';
import { ThreadPool } from '../runtime/coordinator/thread-pool.js';
import { checkPaths, Destination, ReaderGone } from './destination.js';
import { addOptions, parseCounts, parsed, REPORT_OPTION } from './flags.js';
import { printJsonLines } from './printers.js';

interface ReplayFlags {
  readonly parallelism?: number[];
  readonly outputFormat?: 'jsonl' | 'table';
  readonly report?: string;
}

export function addReplayCommand(program: Command): void {
  const command = program
    .command('replay')
    .description('Step scenarios through real worker threads under a hand-driven clock.')
    .argument('<file>', 'a .json file with one scenario, or a .jsonl file with one a line')
    .addHelpText('after', '\nExample:\n  tidemark replay examples/scenarios/eight-workers.json --parallelism 1,2,4,8')
    .action(replayFile);
  addOptions(command, [
    parsed('--parallelism <list>', "in place of the scenario's; with several, the outcomes side by side", parseCounts),
    new Option('--output-format <format>', 'default a table on a terminal and jsonl elsewhere').choices([
      'jsonl',
      'table',
    ]),
    REPORT_OPTION,
  ]);
}

async function textOf(
  replays: readonly Replay[],
  { outputFormat = process.stdout.isTTY ? 'table' : 'jsonl' }: ReplayFlags,
): Promise<string> {
  const [{ comparisonOf }, { comparisonTable, stepsTable }] = await Promise.all([
    import('../lab/replay-text.js'),
    import('./replay-tables.js'),
  ]);
  const comparisons = replays.length > 1 ? replays.map(comparisonOf) : undefined;
  if (outputFormat === 'table') return `${comparisons ? comparisonTable(comparisons) : stepsTable(replays[0])}\n`;
  return String(printJsonLines(comparisons ?? replays[0].steps.map(({ outcome }) => outcome)));
}

async function replayFile(path: string, flags: ReplayFlags): Promise<void> {
  const [{ parseScenarios, withParallelism }, { replayWhole }] = await Promise.all([
    import('../lab/scenario.js'),
    import('../lab/replay.js'),
  ]);
  const content = await readFile(path, 'utf8').catch((error: unknown) => {
    throw cannotOpen(path, error);
  });
  const groups = parseScenarios(content, path).map(
    (scenario) => flags.parallelism?.map((each) => withParallelism(scenario, each)) ?? [scenario],
  );
  await checkPaths({ '--report': flags.report }, [path]);
  const output = new Destination(undefined);
  const threads = new ThreadPool();
  const reported: Replay[] = [];
  try {
    for (const scenarios of groups) {
      const replays: Replay[] = [];
      for (const scenario of scenarios) replays.push(await replayWhole(scenario, { threads }));
      if (flags.report) reported.push(...replays);
      await output.write(await textOf(replays, flags));
    }
  } catch (error) {
    if (!(error instanceof ReaderGone)) throw error;
  } finally {
    await threads.close();
  }
  if (!flags.report) return;
  const [{ pageOf }, { timelineOfReplay }] = await Promise.all([
    import('../lab/report/html.js'),
    import('../lab/report/of-replay.js'),
  ]);
  await Destination.writeFile(flags.report, pageOf(reported.map(timelineOfReplay)));
}
