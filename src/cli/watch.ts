import type { Run } from '../api/run.js';
import type { ChannelExplanation, OperatorExplanation } from '../runtime/explain/explanation.js';
import { clockText, spanText } from '../runtime/explain/sentences.js';
import { groupDigits } from './printers.js';
import { progressLine } from './progress.js';
import { printable, tableOf } from './table.js';

const MOST_ROWS = 12;

/** How fast counters have risen since they were last shown. */
class Rates {
  readonly #last = new Map<string, { readonly count: number; readonly elapsedMs: number }>();

  perSecond(name: string, count: number, elapsedMs: number): number {
    const last = this.#last.get(name) ?? { count: 0, elapsedMs: 0 };
    this.#last.set(name, { count, elapsedMs });
    return ((count - last.count) / (elapsedMs - last.elapsedMs)) * 1000;
  }
}

function wrapped(text: string): string[] {
  const width = (process.stderr.columns || 80) - 1;
  return printable(text).match(new RegExp(`\\S.{0,${width - 1}}(?=\\s|$)|\\S+`, 'g')) ?? [];
}

function channelLines({ channels }: OperatorExplanation, rateOf: (channel: ChannelExplanation) => number): string[] {
  // Where they do not all fit, those that are furthest behind matter most.
  const shown =
    channels.length > MOST_ROWS
      ? channels
          .filter(({ state }) => state !== 'ended')
          .sort((left, right) => (left.behindMs > right.behindMs ? -1 : 1))
      : channels;
  const rows = shown.slice(0, MOST_ROWS).map((channel) => {
    const { name, watermark, behindMs, state, holds } = channel;
    return [
      `${holds ? '*' : ' '} ${name}`,
      clockText(watermark),
      Number.isFinite(behindMs) ? spanText(behindMs) : '',
      state,
      groupDigits(rateOf(channel)),
    ];
  });
  const lines = tableOf(['  channel', 'watermark', 'lag', 'state', 'records/s'], rows).trimEnd().split('\n');
  return channels.length > rows.length ? [...lines, `  and ${channels.length - rows.length} more`] : lines;
}

/** Returns a function that gives the lines of the live view. */
export function watcher(run: Run<unknown>): (elapsedMs: number) => Promise<string[]> {
  const rates = new Rates();
  return async (elapsedMs) => {
    const { operators, text } = await run.explain();
    const stats = run.stats();
    const busy = stats.workers.map(
      ({ busyMs }, worker) =>
        `${Math.min(100, Math.round(rates.perSecond(`busy ${worker}`, busyMs, elapsedMs) / 10))} %`,
    );
    const blocks = operators.flatMap((operator, index) => {
      const { stateSize, late } = stats.operators[index];
      return [
        `${printable(operator.name)}: watermark ${clockText(operator.watermark)} (* holds it), ${groupDigits(stateSize)} open, ${groupDigits(late)} late`,
        ...channelLines(operator, ({ name, records }) => rates.perSecond(`${index} ${name}`, records, elapsedMs)),
      ];
    });
    return [
      progressLine(stats, elapsedMs),
      ...blocks,
      ...wrapped(`Busy, by worker: ${busy.join('  ')}`),
      ...text.split('\n').flatMap(wrapped),
    ];
  };
}
