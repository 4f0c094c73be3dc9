import type { Replay } from '../lab/replay.js';
import { type Comparison, effectsText, resultName, stepText } from '../lab/replay-text.js';
import type { ChannelExplanation } from '../runtime/explain/explanation.js';
import { clockText } from '../runtime/explain/sentences.js';
import { printable, tableOf } from './table.js';

function channelCell({ watermark, state, holds }: ChannelExplanation): string {
  return `${holds ? '*' : ' '}${state === 'idle' || state === 'ended' ? state : clockText(watermark)}`;
}

/** A row for each step, with a column for each channel's watermark. */
export function stepsTable({ scenario, steps }: Replay): string {
  const names = steps.at(0)?.operator?.channels.map(({ name }) => name) ?? [];
  const rows = steps.map((each, index) => [
    index,
    stepText(scenario.steps[index]),
    ...names.map((_, channel) => (each.operator ? channelCell(each.operator.channels[channel]) : ' ended')),
    clockText(each.operator?.watermark ?? Number.POSITIVE_INFINITY),
    effectsText(each),
  ]);
  const table = tableOf(['step', 'event', ...names.map((name) => ` ${name}`), 'watermark', 'effect'], rows);
  const notes = ['* holds the watermark.', steps.at(-1)?.operator?.text ?? ''].join(' ').trim();
  return `${printable(scenario.name)}\n\n${table}\n${printable(notes)}\n`;
}

/** A row for each window and for the late records, with a column for each parallelism. */
export function comparisonTable(comparisons: readonly Comparison[]): string {
  const results = comparisons.flatMap(({ fired, neverFired }) => [...fired, ...neverFired]);
  const names = new Set(results.sort((left, right) => Number(left.end) - Number(right.end)).map(resultName));
  const stepsText = (steps: readonly number[]): string => `step${steps.length > 1 ? 's' : ''} ${steps.join(', ')}`;
  const fateOf = (name: string, { fired, neverFired }: Comparison): string => {
    const steps = fired.filter((result) => resultName(result) === name).map(({ step }) => step);
    if (steps.length > 0) return stepsText(steps);
    return neverFired.some((result) => resultName(result) === name) ? 'never' : 'no records';
  };
  const rows = [
    ...[...names].map((name) => [name, ...comparisons.map((each) => fateOf(name, each))]),
    ['late records', ...comparisons.map(({ late }) => (late.length > 0 ? stepsText(late) : 'none'))],
  ];
  const header = [
    'when each window fired',
    ...comparisons.map(({ parallelism }) => `${parallelism} worker${parallelism > 1 ? 's' : ''}`),
  ];
  return `${printable(comparisons[0].scenario)}\n\n${tableOf(header, rows)}`;
}
