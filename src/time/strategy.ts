/** Where a generator sends its watermarks. One that does not rise is dropped. */
export interface WatermarkOutput {
  emitWatermark(timeMs: number): void;
  /** Stops this channel from holding the watermark back, until it emits a higher one or is marked active. */
  markIdle(): void;
  /** Ends its idleness. It counts again once it has caught up. */
  markActive(): void;
}

/** The user's own source of watermarks. One instance sees all of a split, or of a worker's records, in order. */
export interface WatermarkGenerator<T> {
  /**
   * Called after the record has gone on, so a record is never made late by its own watermark. `previousTimeMs` is the
   * time that it had before this strategy, or NaN.
   */
  onEvent?(record: T, timeMs: number, output: WatermarkOutput, previousTimeMs: number): void;
  /** Called at each tick, with the run's clock. */
  onPeriodicEmit?(output: WatermarkOutput, nowMs: number): void;
  /** For checkpoints, which by default keep its own public fields. State in a closure or a private field needs these. */
  saveState?(): unknown;
  restoreState?(state: unknown): void;
}

/** The default state of a generator. */
export function dataFieldsOf(generator: object): object {
  return Object.fromEntries(Object.entries(generator).filter(([, value]) => typeof value !== 'function'));
}

export type GeneratorSpec =
  | { readonly type: 'none' }
  /** The largest time so far, less `lagMs`. Flink's "− 1" is part of the lag. */
  | { readonly type: 'bounded'; readonly lagMs: number }
  /** The clock, less `lagMs`. */
  | { readonly type: 'time-lag'; readonly lagMs: number }
  | { readonly type: 'punctuated'; watermarkOf(record: unknown, timeMs: number): number | null | undefined }
  | { readonly type: 'custom'; create(): WatermarkGenerator<unknown> };

export type TickSpec = { readonly everyRecords: number } | { readonly everyMs: number };

/** How one channel turns records and clock readings into watermarks. */
export interface ChannelSpec {
  readonly generator: GeneratorSpec;
  readonly ticks: TickSpec;
  readonly idlenessMs?: number;
  /** After this long without a record, event time follows the clock. */
  readonly quietAdvanceMs?: number;
}

export interface AlignmentSpec {
  readonly group: string;
  readonly maxDriftMs: number;
  readonly updateIntervalMs: number;
}

export function ticksAfterEveryRecord({ ticks }: ChannelSpec): boolean {
  return 'everyRecords' in ticks && ticks.everyRecords === 1;
}

/**
 * Whether copies of the generator that each see part of a split offer, taken together, what one would have offered.
 * Then any worker can read any part. Otherwise one worker must see the whole split.
 */
export function isDivisible(spec: ChannelSpec): boolean {
  return spec.generator.type !== 'custom' && ('everyMs' in spec.ticks || ticksAfterEveryRecord(spec));
}

export function readsRecords({ generator }: ChannelSpec): boolean {
  return generator.type === 'punctuated' || generator.type === 'custom';
}

export function readsClock({ generator, ticks, idlenessMs, quietAdvanceMs }: ChannelSpec): boolean {
  const isTimed = 'everyMs' in ticks || idlenessMs !== undefined || quietAdvanceMs !== undefined;
  return isTimed || generator.type === 'time-lag' || generator.type === 'custom';
}

/** How far the watermark trails the largest time, where that is known. */
export function lagBehindLargestMs(spec: ChannelSpec | undefined): number {
  return spec?.generator.type === 'bounded' ? spec.generator.lagMs : 0;
}

/** The lengths of silence beyond which a channel goes idle or follows the clock, the shortest first. */
export function quietLimitsMsOf(channel: ChannelSpec | undefined): number[] {
  return [channel?.idlenessMs, channel?.quietAdvanceMs]
    .filter((ms) => ms !== undefined)
    .sort((left, right) => left - right);
}
