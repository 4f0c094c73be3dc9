import { list } from '../api/aggregates.js';
import type { JobOutputs } from '../api/blueprint.js';
import { defineJob } from '../api/job.js';
import type { JoinBounds } from '../api/joins.js';
import { input } from '../api/sources.js';
import type { Stream } from '../api/stream.js';
import { countEvictor, countTrigger, purgingTrigger, type Trigger, timeEvictor } from '../api/triggers.js';
import { WatermarkStrategy } from '../api/watermark-strategy.js';
import { globalWindow, session, sliding, type WindowAssigner } from '../api/windows.js';
import type { Key } from '../data/keys.js';
import { positiveDuration } from '../time/duration.js';
import { parseAggregates } from './aggregate-names.js';
import { withCures } from './cures.js';
import type { Scenario } from './scenario.js';

export type StepRecord = { key: Key; time: number; value: unknown; marker: boolean | undefined; step: number };

export const WINDOW_INPUT = 'records';
export const JOIN_INPUTS = ['left', 'right'];

function strategyOf({ watermarks }: Scenario): WatermarkStrategy<StepRecord> {
  const { type, outOfOrderness, lag, idleness, quietAdvance, maxAhead } = watermarks;
  const strategies: Record<typeof type, () => WatermarkStrategy<StepRecord>> = {
    bounded: () => WatermarkStrategy.forBoundedOutOfOrderness(outOfOrderness),
    legacy: () => WatermarkStrategy.forLegacyBoundedOutOfOrderness(outOfOrderness),
    punctuated: () =>
      WatermarkStrategy.forPunctuated(({ marker }, timeMs) => (marker ? timeMs - outOfOrderness : null)),
    'time-lag': () => WatermarkStrategy.forTimeLag(lag),
    none: () => WatermarkStrategy.noWatermarks(),
  };
  return withCures(strategies[type]().withTimestampAssigner<StepRecord>('time'), { idleness, quietAdvance, maxAhead });
}

function recordsOf(scenario: Scenario): Stream<StepRecord> {
  const watermarks = strategyOf(scenario);
  const { channels } = scenario;
  if (typeof channels === 'number') return input(WINDOW_INPUT, { watermarks, splits: channels });
  const records = input<StepRecord>(WINDOW_INPUT);
  return (channels === 'hash' ? records.partitionBy('key') : records.rebalance()).assignTimestampsAndWatermarks(
    watermarks,
  );
}

function assignerOf(window: NonNullable<Scenario['window']>): WindowAssigner {
  if (window.type === 'global') return globalWindow();
  const { time } = window;
  if (window.type === 'session') return session(window.gap, { time });
  return sliding(window.size, window.type === 'sliding' ? window.slide : window.size, { time, offset: window.offset });
}

function triggerOf({ trigger }: Scenario): Trigger | undefined {
  const plain =
    trigger?.type === 'count'
      ? countTrigger(trigger.count)
      : trigger?.type === 'continuous'
        ? eventTimeTrigger(trigger.every)
        : undefined;
  return trigger?.purge ? purgingTrigger(plain) : plain;
}

/** A scenario's continuous trigger is Flink's `ContinuousEventTimeTrigger`, even on a processing-time window. */
function eventTimeTrigger(everyMs: number): Trigger {
  return { spec: { type: 'continuous', everyMs: positiveDuration(everyMs, "A trigger's interval"), domain: 'event' } };
}

function windowOutputs(scenario: Scenario, assigner: WindowAssigner): JobOutputs {
  const { allowedLateness, evictor, aggregate } = scenario;
  const trigger = triggerOf(scenario);
  let windows = recordsOf(scenario).keyBy('key').window(assigner).allowedLateness(allowedLateness);
  if (trigger) windows = windows.trigger(trigger);
  if (evictor) windows = windows.evictor('count' in evictor ? countEvictor(evictor.count) : timeEvictor(evictor.span));
  const results = windows.aggregate(aggregate ? parseAggregates(aggregate) : { records: list('step') });
  return { results, late: results.lateRecords };
}

function joinOutputs(scenario: Scenario, bounds: JoinBounds): JobOutputs {
  const [lefts, rights] = JOIN_INPUTS.map((name) => input(name, { watermarks: strategyOf(scenario) }).keyBy('key'));
  const pairs = lefts.intervalJoin(rights, bounds);
  const results = pairs.map(({ key, time, left, right }) => ({ key, time, records: [left.step, right.step] }));
  return { results, lateLeft: pairs.lateLeft, lateRight: pairs.lateRight };
}

/** The job that a scenario describes. Its first output has the results, and the others the late records. */
export const scenarioJob = defineJob(import.meta.url, (scenario: Scenario) => {
  const { window = { type: 'global', time: undefined }, join } = scenario;
  return join ? joinOutputs(scenario, join) : windowOutputs(scenario, assignerOf(window));
});
