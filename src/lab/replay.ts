import type { Input } from '../api/input.js';
import type { RunOptions } from '../api/options.js';
import type { Run } from '../api/run.js';
import { isKey } from '../data/keys.js';
import { assert, UsageError } from '../errors.js';
import { isObject } from '../formats/values.js';
import { nodesOfKind } from '../plan/topology.js';
import type { OutputQueue } from '../runtime/coordinator/output-queue.js';
import { ownerOf } from '../runtime/routing.js';
import { ManualClock } from '../time/clock.js';
import { END_OF_TIME, MarkKind, START_OF_TIME } from '../time/marks.js';
import type { Scenario, Step } from './scenario.js';
import { JOIN_INPUTS, type StepRecord, scenarioJob, WINDOW_INPUT } from './scenario-job.js';

/** What one step of a scenario led to. */
export interface StepOutcome {
  readonly scenario: string;
  readonly step: number;
  /** The operator's: null before the first, and `"end"` after the last. */
  readonly watermark: number | 'end' | null;
  readonly results?: readonly Readonly<Record<string, unknown>>[];
  readonly late?: true;
  /** Why the step's record was rejected, if it was. */
  readonly rejected?: string;
}

/** Steps a scenario through real threads under a hand-driven clock. */
export async function* replay(
  scenario: Scenario,
  options: Omit<RunOptions, 'clock' | 'parallelism'> = {},
): AsyncGenerator<StepOutcome, void> {
  const { name, parallelism, steps } = scenario;
  const clock = new ManualClock();
  const run = await scenarioJob.start({ ...options, params: scenario, parallelism, clock }).catch((error: unknown) => {
    throw error instanceof UsageError
      ? new UsageError(`Scenario "${name}": ${error.message}`, { cause: error })
      : error;
  });
  try {
    const { outputs, rejected } = run.coordinator.collector;
    const [resultQueue, ...lateQueues] = outputs.values();
    for (const [number, step] of steps.entries()) {
      if ('clock' in step) {
        clock.advanceTo(step.clock);
        // A run cannot tell by reading the clock that it was set to the same time again.
        run.coordinator.stepClock();
      } else await apply(run, scenario, step, number);
      await run.flush();
      const results = drain(resultQueue).map((result) => describeResult(result, parallelism));
      const [rejection] = drain(rejected);
      const [{ watermark }] = run.stats().operators;
      yield {
        scenario: name,
        step: number,
        watermark: watermark === START_OF_TIME ? null : watermark === END_OF_TIME ? 'end' : watermark,
        ...(results.length > 0 && { results }),
        ...(lateQueues.flatMap(drain).length > 0 && { late: true }),
        ...(isObject(rejection) && { rejected: String(rejection.reason) }),
      };
    }
  } finally {
    await run.coordinator.stop();
  }
}

async function apply(
  run: Run<unknown>,
  scenario: Scenario,
  step: Exclude<Step, { clock: number }>,
  number: number,
): Promise<void> {
  const isRebalanced = scenario.channels === 'rebalance';
  const splitOf = (channel: number): Input<StepRecord> =>
    scenario.join
      ? run.input(JOIN_INPUTS[channel])
      : run.input<StepRecord>(WINDOW_INPUT).split(isRebalanced ? 0 : channel);
  if ('key' in step) {
    const { key, time, value, marker } = step;
    return splitOf(step.channel).write({ key, time, value, marker, step: number });
  }
  const { channel } = step;
  if (channel === undefined) return void run.end();
  if (isRebalanced) {
    // A worker's generator has no handle in the API, so it is addressed as the plan knows it.
    const [[node]] = nodesOfKind(run.coordinator.plan, 'watermarks');
    const kind = 'end' in step ? MarkKind.End : 'idle' in step ? MarkKind.Idle : MarkKind.Watermark;
    return run.coordinator.signal({ node, channel, kind, watermarkMs: 'watermark' in step ? step.watermark : 0 });
  }
  if ('watermark' in step) return splitOf(channel).emitWatermark(step.watermark);
  return 'idle' in step ? splitOf(channel).markIdle() : splitOf(channel).end();
}

function drain(queue: OutputQueue): unknown[] {
  const records: unknown[] = [];
  while (queue.bufferedBytes > 0) records.push(...queue.take());
  return records;
}

function describeResult(result: unknown, parallelism: number): Record<string, unknown> {
  assert(isObject(result) && isKey(result.key), "a scenario's results have keys");
  // A global window has no bounds to show.
  const shown = Object.entries(result).filter(([, value]) => value !== START_OF_TIME && value !== END_OF_TIME);
  return { ...Object.fromEntries(shown), subtask: ownerOf(result.key, parallelism) };
}
