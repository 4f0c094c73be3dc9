import type { Run } from '../api/run.js';
import type { Stats } from '../runtime/coordinator/stats.js';
import { obeyInterrupts } from './interrupts.js';
import { keepDrawing, progressLine } from './progress.js';
import { watcher } from './watch.js';

/** Waits for a run and for the copying of its outputs. Meanwhile it obeys Ctrl-C, and shows progress or the live view. */
export async function attend(
  run: Run<unknown>,
  copies: readonly Promise<void>[],
  { watches = false, suspends = false }: { watches?: boolean | undefined; suspends?: boolean } = {},
): Promise<Stats> {
  const undoers = [obeyInterrupts(run, suspends)];
  // Someone who is typing the input needs the last line of the terminal for that.
  const isTyped = process.stdin.isTTY && run.stats().fileBytes.total === 0;
  if (watches) undoers.push(keepDrawing(watcher(run)));
  else if (process.stderr.isTTY && !isTyped)
    undoers.push(keepDrawing((elapsedMs) => [progressLine(run.stats(), elapsedMs)]));
  try {
    await Promise.all(copies);
    return await run.finished;
  } finally {
    for (const undo of undoers) undo();
  }
}
