import { displayTime } from '../../formats/text-lines.js';
import type { Pending } from '../../operators/operator.js';
import { isFlagJob, setting } from '../../setting-names.js';
import { DAY_MS, formatDuration } from '../../time/duration.js';
import { lagBehindLargestMs } from '../../time/strategy.js';
import type { Channel, Situation } from './channels.js';
import type { OperatorExplanation } from './explanation.js';

const MOST_NAMES = 8;

/** The time of day in UTC, with milliseconds only if there are any. */
export function clockText(timeMs: number): string {
  if (!Number.isFinite(timeMs)) return timeMs > 0 ? 'end' : 'none';
  return displayTime(timeMs).replace(/^.*T|(\.000)?Z$/g, '');
}

export function windowText({ start, end }: { readonly start: number; readonly end: number }): string {
  const text =
    end - start >= DAY_MS ? (timeMs: number) => displayTime(timeMs).replace(/T00:00:00.000Z$/, '') : clockText;
  return `[${text(start)}, ${text(end)})`;
}

/** To the second, once it is that long. */
export function spanText(ms: number): string {
  return formatDuration(ms >= 1000 ? Math.round(ms / 1000) * 1000 : ms);
}

function listText(items: readonly string[], conjunction: string): string {
  return items.length > 1
    ? `${items.slice(0, -1).join(', ')}${items.length > 2 && conjunction === 'or' ? ',' : ''} ${conjunction} ${items.at(-1)}`
    : items[0];
}

export function namesText(names: readonly string[]): string {
  const shown = names.slice(0, MOST_NAMES);
  return listText(names.length > shown.length ? [...shown, `${names.length - shown.length} more`] : shown, 'and');
}

export function holdersText({ channels }: OperatorExplanation): string {
  return namesText(channels.filter(({ holds }) => holds).map(({ name }) => name));
}

export function subjectText(operator: string, next: Pending | undefined, mayOmitName: boolean): string {
  const owner = mayOmitName ? '' : ` of "${operator}"`;
  if (!next) return `The watermark of "${operator}"`;
  if (next.window) return `Window ${windowText(next.window)}${owner}`;
  return `${next.isRecord ? 'The record that is due at' : 'The timer for'} ${clockText(next.due)}${owner}`;
}

function causeText(holders: readonly Channel[], { backPressure }: Situation): string {
  const [{ state, behindMs }] = holders;
  const [has, is] = holders.length > 1 ? ['have', 'are'] : ['has', 'is'];
  const quiet = spanText(holders.reduce((least, { quietMs }) => Math.min(least, quietMs), Number.POSITIVE_INFINITY));
  const behind = Number.isFinite(behindMs) && behindMs > 0 ? `${is} ${spanText(behindMs)} behind` : undefined;
  if (state === 'unreachable') return 'cannot be read';
  if (state === 'silent') return `${has} had no record`;
  if (state === 'quiet') return `${has} been quiet for ${quiet}${behind ? ` and ${behind}` : ''}`;
  if (state === 'paused') return `${is} paused by alignment`;
  if (state !== 'back-pressured') return behind ?? `${has} made no watermark yet`;
  return `${is} held back because ${backPressure?.output ? `the reader of "${backPressure.output}" is` : 'the workers are'} behind`;
}

function cureText({ state, kind, timing, feeds, outageReason }: Channel, { backPressure }: Situation): string {
  if (state === 'unreachable') return `${outageReason} The job goes on by itself once that is mended.`;
  if (state === 'paused')
    return 'It goes on when the slowest split of its group has caught up; a larger drift lets it run further ahead.';
  if (state === 'back-pressured')
    return backPressure?.output
      ? 'Read that output faster.'
      : `Raise ${setting('--parallelism')}, or speed up the job's functions.`;
  if (feeds === 'broadcast')
    return 'That is a broadcast which was asked to hold the watermark: leave out holdsWatermark.';
  if (feeds === 'table' && timing?.channel.idlenessMs === undefined)
    return 'That is the table of an as-of join. Give the join { holdsWatermark: false } to go on without waiting for the table, or give its strategy withIdleness.';
  if ((timing?.channel.generator.type ?? 'none') === 'none')
    return 'Its strategy makes no watermarks: give it one that does, or end it.';
  if (state === 'slow' || state === 'flowing')
    return 'That clears as it catches up. Alignment would keep the others from running ahead meanwhile.';
  if (timing?.channel.idlenessMs !== undefined)
    return `It stops counting after ${formatDuration(timing.channel.idlenessMs)} without a record, as ${setting('--idleness')} has asked.`;
  if (kind === 'log' && state === 'silent')
    return `Set ${setting('--idleness')}. If that file is no log, move it away or start its name with _.`;
  return kind === 'rebalance' || kind === 'hash'
    ? `Lower ${setting('--parallelism')}, ${isFlagJob() ? `drop --partition ${kind}` : 'give the strategy to the source'}, or set ${setting('--idleness')}.`
    : `Set ${setting('--idleness')}, or end that input.`;
}

/** For an operator that waits for some channels. They are named by their states, the first of which decides the cure. */
export function heldText(subject: string, holders: readonly Channel[], situation: Situation): string {
  const groups = [...new Set(holders.map(({ state }) => state))].map((state) =>
    holders.filter((each) => each.state === state),
  );
  const clauses = groups.map(
    (group) => `${namesText(group.map(({ name }) => name))}, which ${causeText(group, situation)}`,
  );
  const through =
    holders[0].via.length > 0
      ? `, through ${listText(
          holders[0].via.map((name) => `"${name}"`),
          'and',
        )},`
      : '';
  return `${subject} is waiting${through} for ${clauses.join(', and for ')}. ${cureText(holders[0], situation)}`;
}

/** What would let it fire: a record, where the generator follows their times, or else just a watermark. */
function needText({ due }: Pending, [{ timing }]: readonly Channel[]): string {
  const isBounded = timing?.channel.generator.type === 'bounded';
  return isBounded
    ? `a record with a time of ${clockText(due + lagBehindLargestMs(timing.channel))} or later`
    : `the watermark to reach ${clockText(due)}`;
}

export function quietText(subject: string, next: Pending, channels: readonly Channel[]): string {
  const quietMs = channels.reduce((least, each) => Math.min(least, each.quietMs), Number.POSITIVE_INFINITY);
  const cure = `Event time moves only with records, so end the input or set ${setting('--quiet-advance')}.`;
  return `${subject} needs ${needText(next, channels)}, but all input has been quiet for ${spanText(quietMs)}. ${cure}`;
}

export function healthyText(subject: string, next: Pending, channels: readonly Channel[]): string {
  return `${subject} is next, and waits for ${needText(next, channels)}${channels.length > 1 ? ' on every channel' : ''}.`;
}
