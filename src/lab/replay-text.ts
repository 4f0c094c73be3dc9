import { stringifyJson } from '../formats/json/text.js';
import { clockText, windowText } from '../runtime/explain/sentences.js';
import type { ExplainedStep, Replay } from './replay.js';
import type { ScenarioStep } from './scenario.js';

type Result = Readonly<Record<string, unknown>>;

export function stepText(step: ScenarioStep): string {
  if ('key' in step) return `${step.key} at ${clockText(step.time)}`;
  if ('clock' in step) return `clock to ${clockText(step.clock)}`;
  if (step.channel === undefined) return 'end';
  return `channel ${step.channel} ${'watermark' in step ? `offers ${clockText(step.watermark)}` : 'idle' in step ? 'is idle' : 'ends'}`;
}

/** Its key and its window, or for a join its time. */
export function resultName({ key, start, end, time }: Result): string {
  if (typeof start === 'number' && typeof end === 'number') return `${key} ${windowText({ start, end })}`;
  return typeof time === 'number' ? `${key} at ${clockText(time)}` : String(key);
}

export function effectsText({ outcome: { results = [], late, rejected } }: ExplainedStep): string {
  const fired = results.map((result) => {
    const { key, start, end, time, subtask, ...values } = result;
    return `fires ${resultName(result)} ${stringifyJson(values)}`;
  });
  return [...(late ? ['late'] : []), ...(rejected ? [`rejected: ${rejected}`] : []), ...fired].join('; ');
}

/** How one scenario went at one parallelism. */
export interface Comparison {
  readonly scenario: string;
  readonly parallelism: number;
  readonly fired: readonly (Result & { readonly step: number })[];
  /** The steps whose records were late. */
  readonly late: readonly number[];
  readonly neverFired: readonly Result[];
}

export function comparisonOf({ scenario: { name, parallelism }, steps, neverFired }: Replay): Comparison {
  const outcomes = steps.map(({ outcome }) => outcome);
  return {
    scenario: name,
    parallelism,
    fired: outcomes.flatMap(({ step, results = [] }) => results.map((result) => ({ step, ...result }))),
    late: outcomes.flatMap(({ step, late }) => (late ? [step] : [])),
    neverFired,
  };
}
