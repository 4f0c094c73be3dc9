import { defineJob, fromLegacyAssigner, input, list, read, tumbling, WatermarkStrategy } from 'tidemark';

const monotonous = () => WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('at');

function periodicAssigner(timeOf) {
  let largestMs = null;
  return {
    extractTimestamp(record, previousTimeMs) {
      const timeMs = timeOf(record, previousTimeMs);
      largestMs = Math.max(largestMs ?? timeMs, timeMs);
      return timeMs;
    },
    getCurrentWatermark: () => (largestMs === null ? null : largestMs - 2),
  };
}

const STRATEGIES = {
  ingestion: () => WatermarkStrategy.forIngestionTime(),
  timeLag: () => WatermarkStrategy.forTimeLag(100).withTimestampAssigner('at'),
  byInterval: () => monotonous().withTicks({ interval: 200 }),
  byRecords: () => monotonous().withTicks({ records: 3 }),
  idleness: () => monotonous().withIdleness(100),
  punctuated: () =>
    WatermarkStrategy.forPunctuated((record, timeMs) => (record.closes ? timeMs : null)).withTimestampAssigner('at'),
  // It offers the time of the record before, so it is right only if it sees all of its split in order.
  previous: () =>
    WatermarkStrategy.forGenerator(() => {
      let previousMs = Number.NEGATIVE_INFINITY;
      return {
        onEvent(record, timeMs, output) {
          output.emitWatermark(previousMs);
          previousMs = timeMs;
          if (record.rests) output.markIdle();
          if (record.wakes) output.markActive();
        },
      };
    }).withTimestampAssigner('at'),
  halfClock: () =>
    WatermarkStrategy.forGenerator(() => ({
      onPeriodicEmit: (output, nowMs) => output.emitWatermark(nowMs / 2),
    })).withTimestampAssigner('at'),
  broken: () =>
    WatermarkStrategy.forGenerator(() => ({
      onEvent: (record, _timeMs, output) => output.emitWatermark(record.missing),
    })).withTimestampAssigner('at'),
  legacyPeriodic: () => fromLegacyAssigner(() => periodicAssigner((record) => record.at)),
  legacyShifted: () =>
    fromLegacyAssigner(() => periodicAssigner((_record, previousTimeMs) => previousTimeMs + 100)).withFutureGuard({
      maxAhead: 1000,
    }),
  legacyPunctuated: () =>
    fromLegacyAssigner(() => ({
      extractTimestamp: (record) => record.at,
      checkAndGetNextWatermark: (record, timeMs) => (record.closes ? timeMs : null),
    })),
};

/** Lists the field `at` in windows of 10 ms, under the named strategy, which sits on the source or later. */
export default defineJob(import.meta.url, ({ strategy, files, splits, isLater }) => {
  const watermarks = STRATEGIES[strategy]();
  const options = isLater ? {} : { watermarks };
  const source = files ? read(files, options) : input('events', { ...options, splits });
  const events = isLater ? source.assignTimestampsAndWatermarks(watermarks) : source;
  const windows = events.windowAll(tumbling(10)).aggregate({ times: list('at') });
  return { windows, late: windows.lateRecords };
});
