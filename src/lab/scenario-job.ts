import { list } from '../api/aggregates.js';
import { defineJob } from '../api/job.js';
import { input } from '../api/sources.js';
import type { Stream } from '../api/stream.js';
import { WatermarkStrategy } from '../api/watermark-strategy.js';
import { tumbling } from '../api/windows.js';
import type { Key } from '../data/keys.js';
import { parseAggregates } from './aggregate-names.js';
import type { Scenario } from './scenario.js';

export type StepRecord = { key: Key; time: number; value: unknown; marker: boolean | undefined; step: number };

export const SCENARIO_INPUT = 'records';

function strategyOf({ watermarks: { type, outOfOrderness } }: Scenario): WatermarkStrategy<StepRecord> {
  const strategies = {
    bounded: () => WatermarkStrategy.forBoundedOutOfOrderness<StepRecord>(outOfOrderness),
    legacy: () => WatermarkStrategy.forLegacyBoundedOutOfOrderness<StepRecord>(outOfOrderness),
    none: () => WatermarkStrategy.noWatermarks<StepRecord>(),
  };
  return strategies[type]().withTimestampAssigner('time');
}

function recordsOf(scenario: Scenario): Stream<StepRecord> {
  const watermarks = strategyOf(scenario);
  if (scenario.channels !== 'rebalance') return input(SCENARIO_INPUT, { watermarks, splits: scenario.channels });
  return input<StepRecord>(SCENARIO_INPUT).rebalance().assignTimestampsAndWatermarks(watermarks);
}

/** The job that a scenario describes. */
export const scenarioJob = defineJob(import.meta.url, (scenario: Scenario) => {
  const { window, allowedLateness, aggregate } = scenario;
  const results = recordsOf(scenario)
    .keyBy('key')
    .window(tumbling(window.size, window))
    .allowedLateness(allowedLateness)
    .aggregate(aggregate ? parseAggregates(aggregate) : { records: list('step') });
  return { results, late: results.lateRecords };
});
