import type { Coordinator } from '../runtime/coordinator/coordinator.js';
import type { OutputQueue } from '../runtime/coordinator/output/output-queue.js';
import { writeToStandardOutput } from '../runtime/standard-output.js';
import type { SplitReader } from './draft.js';
import { Input } from './input.js';

/** Runs the readers of the user's own sources. A split ends when its reader returns, and one that throws fails the run. */
export function startReaders(
  { writers, lifecycle }: Coordinator,
  readers: ReadonlyMap<number, SplitReader>,
  signal: AbortSignal,
): void {
  for (const split of writers.splits) {
    const read = readers.get(split.source);
    if (!read || split.hasEnded) continue;
    const input = new Input(writers, [split]);
    const drive = async (): Promise<void> => {
      await read(split.name, input, signal);
      input.end();
    };
    drive().catch((error: unknown) => signal.aborted || lifecycle.fail(error));
  }
}

export async function printToStandardOutput(queue: OutputQueue): Promise<void> {
  for await (const { records: runs } of queue.batches())
    await writeToStandardOutput(Buffer.concat(runs.filter((run) => run instanceof Uint8Array)));
}
