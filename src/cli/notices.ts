import type { Run } from '../api/run.js';
import { holdersText } from '../runtime/explain/sentences.js';
import { groupDigits } from './printers.js';
import { say } from './status-area.js';
import { printable } from './table.js';

const SHOWN = new WeakMap<object, string[]>();

/** The warnings that have been printed for a run. The list grows as it goes on. */
export function warningsShownFor(run: Run<unknown>): readonly string[] {
  return SHOWN.get(run) ?? [];
}

/** Prints what a run that has just started tells unasked. A stall that comes back is told of only once. */
export function showNotices<Streams>(run: Run<Streams>, isMoot = (_warning: string): boolean => false): Run<Streams> {
  const { read } = run.stats();
  if (read > 0) say(`Going on from a checkpoint, after ${groupDigits(read)} ${read === 1 ? 'record' : 'records'}.`);
  const told = new Set<string>();
  const shown: string[] = [];
  SHOWN.set(run, shown);
  run.on('warning', (message) => {
    if (isMoot(message)) return;
    shown.push(message);
    say(printable(`Warning: ${message}`));
  });
  return run.on('stall', (operator) => {
    const cause = operator.stall === 'held' ? holdersText(operator) : '';
    if (!told.has(cause)) say(printable(operator.text));
    told.add(cause);
  });
}
