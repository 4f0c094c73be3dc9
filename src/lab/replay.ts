import type { Input } from '../api/input.js';
import type { RunOptions } from '../api/options.js';
import type { Run } from '../api/run.js';
import { isKey } from '../data/keys.js';
import { assert, UsageError } from '../errors.js';
import { isObject } from '../formats/values.js';
import { nodesOfKind } from '../plan/topology.js';
import type { OperatorExplanation } from '../runtime/explain/explanation.js';
import { ownerOf } from '../runtime/routing.js';
import { startTest, type TestStep } from '../testing/test-run.js';
import { END_OF_TIME, MarkKind, START_OF_TIME } from '../time/marks.js';
import type { Scenario, ScenarioStep } from './scenario.js';
import { JOIN_INPUTS, type StepRecord, scenarioJob, WINDOW_INPUT } from './scenario-job.js';

/** What one step of a scenario led to. */
export interface StepOutcome {
  readonly scenario: string;
  readonly step: number;
  /** The operator's: null before the first, and `"end"` after the last. */
  readonly watermark: number | 'end' | null;
  /** The channels that the watermark waits for, by number. */
  readonly heldBy: readonly number[];
  readonly results?: readonly Readonly<Record<string, unknown>>[];
  readonly late?: true;
  /** Why the step's record was rejected, if it was. */
  readonly rejected?: string;
}

type ReplayOptions = Omit<RunOptions, 'clock' | 'parallelism'>;

/** A step's outcome, with the operator's account of itself afterwards. */
export interface ExplainedStep {
  readonly outcome: StepOutcome;
  readonly operator: OperatorExplanation | undefined;
}

/** A whole replay, with the results that were still waiting at its end. */
export interface Replay {
  readonly scenario: Scenario;
  readonly steps: readonly ExplainedStep[];
  readonly neverFired: readonly Readonly<Record<string, unknown>>[];
}

/** Steps a scenario through real threads under a hand-driven clock. */
export async function replay(scenario: Scenario, options: ReplayOptions = {}): Promise<StepOutcome[]> {
  return (await replayWhole(scenario, options)).steps.map(({ outcome }) => outcome);
}

export async function replayWhole(scenario: Scenario, options: ReplayOptions): Promise<Replay> {
  const { name, parallelism } = scenario;
  const test = await startTest(scenarioJob, { ...options, params: scenario, parallelism }).catch((error: unknown) => {
    throw error instanceof UsageError
      ? new UsageError(`Scenario "${name}": ${error.message}`, { cause: error })
      : error;
  });
  const resultsOf = ({ outputs }: TestStep) => outputs.results.map((result) => describeResult(result, parallelism));
  try {
    const steps: ExplainedStep[] = [];
    for (const [number, step] of scenario.steps.entries()) {
      const effects = await ('clock' in step
        ? test.advanceTo(step.clock)
        : test.step((run) => apply(run, scenario, step, number)));
      const [operator] = (await test.run.explain()).operators;
      const { watermark, rejected, outputs } = effects;
      const results = resultsOf(effects);
      const outcome: StepOutcome = {
        scenario: name,
        step: number,
        watermark: watermark === START_OF_TIME ? null : watermark === END_OF_TIME ? 'end' : watermark,
        heldBy: operator?.channels.flatMap(({ holds }, channel) => (holds ? [channel] : [])) ?? [],
        ...(results.length > 0 && { results }),
        ...(Object.values(outputs).flat().length > results.length && { late: true }),
        ...(rejected.length > 0 && { rejected: rejected[0].reason }),
      };
      steps.push({ outcome, operator });
    }
    return { scenario, steps, neverFired: resultsOf(await test.end()) };
  } finally {
    await test.run.abort();
  }
}

async function apply(
  run: Run<unknown>,
  scenario: Scenario,
  step: Exclude<ScenarioStep, { clock: number }>,
  number: number,
): Promise<void> {
  const isDealt = typeof scenario.channels === 'string';
  const splitOf = (channel: number): Input<StepRecord> =>
    scenario.join ? run.input(JOIN_INPUTS[channel]) : run.input<StepRecord>(WINDOW_INPUT).split(isDealt ? 0 : channel);
  if ('key' in step) {
    const { key, time, value, marker } = step;
    return splitOf(step.channel).write({ key, time, value, marker, step: number });
  }
  const { channel } = step;
  if (channel === undefined) return void (await run.end());
  if (isDealt) {
    // A worker's generator has no handle in the API, so it is addressed as the plan knows it.
    const [[node]] = nodesOfKind(run.coordinator.plan, 'watermarks');
    const kind = 'end' in step ? MarkKind.End : 'idle' in step ? MarkKind.Idle : MarkKind.Watermark;
    return run.coordinator.writers.signal({
      node,
      channel,
      kind,
      watermarkMs: 'watermark' in step ? step.watermark : 0,
    });
  }
  if ('watermark' in step) return splitOf(channel).emitWatermark(step.watermark);
  return 'idle' in step ? splitOf(channel).markIdle() : splitOf(channel).end();
}

function describeResult(result: unknown, parallelism: number): Record<string, unknown> {
  assert(isObject(result) && isKey(result.key), "a scenario's results have keys");
  // A global window has no bounds to show.
  const shown = Object.entries(result).filter(([, value]) => value !== START_OF_TIME && value !== END_OF_TIME);
  return { ...Object.fromEntries(shown), subtask: ownerOf(result.key, parallelism) };
}
