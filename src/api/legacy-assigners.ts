import { START_OF_TIME } from '../time/marks.js';
import { dataFieldsOf } from '../time/strategy.js';
import { WatermarkStrategy } from './watermark-strategy.js';

/*
 * Flink's deprecated styles, in which one object is both timestamp assigner and generator. Here times are picked ahead
 * of the generator, so one instance gives the times, and another sees the same records again for the watermarks.
 */

interface TimestampExtractor<T> {
  /** May keep state for the watermark, but its result must depend on its arguments alone. */
  extractTimestamp(record: T, previousTimeMs: number): number;
}

/** As Flink's AssignerWithPeriodicWatermarks. */
export interface PeriodicAssigner<T> extends TimestampExtractor<T> {
  getCurrentWatermark(): number | null;
}

/** As Flink's AssignerWithPunctuatedWatermarks. */
export interface PunctuatedAssigner<T> extends TimestampExtractor<T> {
  checkAndGetNextWatermark(record: T, timeMs: number): number | null;
}

/** A strategy from an assigner in either of Flink's deprecated styles. `create` is called for each channel. */
export function fromLegacyAssigner<T>(create: () => PeriodicAssigner<T> | PunctuatedAssigner<T>): WatermarkStrategy<T> {
  let extractor: TimestampExtractor<T> | undefined;
  return WatermarkStrategy.forGenerator<T>(() => {
    const assigner = create();
    return {
      onEvent(record, timeMs, output, previousTimeMs) {
        assigner.extractTimestamp(record, previousTimeMs);
        if ('checkAndGetNextWatermark' in assigner)
          output.emitWatermark(assigner.checkAndGetNextWatermark(record, timeMs) ?? START_OF_TIME);
      },
      onPeriodicEmit:
        'getCurrentWatermark' in assigner
          ? (output) => output.emitWatermark(assigner.getCurrentWatermark() ?? START_OF_TIME)
          : undefined,
      saveState: () => dataFieldsOf(assigner),
      restoreState: (state) => void Object.assign(assigner, state),
    };
  }).withTimestampAssigner((record: T, previousTimeMs) => {
    extractor ??= create();
    return extractor.extractTimestamp(record, previousTimeMs);
  });
}
