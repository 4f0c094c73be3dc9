import { readFile } from 'node:fs/promises';
import type { Command } from 'commander';
import { cannotOpen } from '../connectors/locations.js';
import { ThreadPool } from '../runtime/coordinator/thread-pool.js';
import { Destination, ReaderGone } from './destination.js';
import { printJsonLines } from './printers.js';

export function addReplayCommand(program: Command): void {
  program
    .command('replay')
    .description('Step scenarios through real worker threads under a hand-driven clock.')
    .argument('<file>', 'a .json file with one scenario, or a .jsonl file with one a line')
    .addHelpText('after', '\nExample:\n  tidemark replay examples/two-workers.json')
    .action(replayFile);
}

async function replayFile(path: string): Promise<void> {
  const [{ parseScenarios }, { replay }] = await Promise.all([
    import('../lab/scenario.js'),
    import('../lab/replay.js'),
  ]);
  const content = await readFile(path, 'utf8').catch((error: unknown) => {
    throw cannotOpen(path, error);
  });
  const scenarios = parseScenarios(content, path);
  const output = new Destination(undefined);
  const threads = new ThreadPool();
  try {
    for (const scenario of scenarios) {
      for await (const outcome of replay(scenario, { threads })) await output.write(printJsonLines([outcome]));
    }
  } catch (error) {
    if (!(error instanceof ReaderGone)) throw error;
  } finally {
    await threads.close();
  }
}
