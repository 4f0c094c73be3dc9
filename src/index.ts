export {
  type Aggregate,
  count,
  distinct,
  earliest,
  firing,
  first,
  fold,
  last,
  latest,
  list,
  max,
  mean,
  min,
  quantile,
  reduce,
  sum,
} from './api/aggregates.js';
export type { JobOutputs } from './api/blueprint.js';
export type { Broadcast } from './api/broadcast.js';
export type { Paired, PairedStream } from './api/co-group.js';
export type { Field } from './api/fields.js';
export type { Input } from './api/input.js';
export { defineJob, type Job, loadJob } from './api/job.js';
export type { IntervalPair } from './api/joins.js';
export { writeToKafka } from './api/kafka.js';
export type { KeyedStream, OrderedStream } from './api/keyed-stream.js';
export { fromLegacyAssigner, type PeriodicAssigner, type PunctuatedAssigner } from './api/legacy-assigners.js';
export type { RunOptions } from './api/options.js';
export type { Output } from './api/output.js';
export type { OverStream } from './api/over.js';
export type { ProcessStream } from './api/process-draft.js';
export { type CoProcessFunction, outputTag, type ProcessFunction } from './api/process-functions.js';
export { toPrometheus } from './api/prometheus.js';
export { type Resource, resource } from './api/resource.js';
export type { ResultStream } from './api/result-stream.js';
export type { Run } from './api/run.js';
export { input, read, source } from './api/sources.js';
export type { Stream } from './api/stream.js';
export {
  continuousTrigger,
  countEvictor,
  countTrigger,
  customTrigger,
  type Evictor,
  purgingTrigger,
  type Trigger,
  timeEvictor,
} from './api/triggers.js';
export { WatermarkStrategy } from './api/watermark-strategy.js';
export type { WholeWindow, WindowBounds, WindowedStream, WindowResults } from './api/windowed-stream.js';
export { calendar, globalWindow, session, sliding, tumbling, type WindowAssigner } from './api/windows.js';
export type { Key } from './data/keys.js';
export { UsageError } from './errors.js';
export { type FlinkSqlOptions, toFlinkSql } from './flink/script.js';
export type { AggregateFunction } from './operators/aggregates/spec.js';
export type { LateRecord } from './operators/operator.js';
export type { OutputTag, ProcessContext } from './operators/process.js';
export type { Firing } from './operators/windows/spec.js';
export type { TriggerAction, TriggerContext, TriggerFunction } from './operators/windows/triggers.js';
export type { KafkaConnection, KafkaReadOptions, KafkaSasl, KafkaWriteOptions } from './plan/kafka-options.js';
export type { CommittedBatch } from './runtime/coordinator/checkpoints/result-log.js';
export type { CheckpointStats, OperatorStats, Stats, WorkerStats } from './runtime/coordinator/stats.js';
export { ThreadPool } from './runtime/coordinator/thread-pool.js';
export type { ChannelExplanation, Explanation, OperatorExplanation } from './runtime/explain/explanation.js';
export { OperatorError } from './runtime/failure.js';
export type { Rejection } from './runtime/rejection.js';
export type { TraceLine } from './runtime/worker/pipeline/trace.js';
export type { Clock } from './time/clock.js';
export type { Duration } from './time/duration.js';
export type { WatermarkGenerator, WatermarkOutput } from './time/strategy.js';
