// A job with state of the kinds that test/jobs/resumable.ts lacks. Stored checkpoints are of it, so it must stay as it is.
import * as T from 'tidemark';

const totalOf = (add) => T.fold({ create: () => 0, add, merge: (left, right) => left + right });

export default T.defineJob(import.meta.url, () => {
  const watermarks = T.WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('ts');
  const rows = T.input('rows', { watermarks });
  const aggregates = {
    doubled: totalOf((total, { value }) => total + 2 * value),
    first: T.first('value'),
    mean: T.mean('value'),
    when: T.firing(),
    squared: totalOf((total, { value }) => total + value ** 2),
    lowest: T.min('ts'),
    kinds: T.distinct('value'),
  };
  const counters = rows.keyBy('key').process({
    onRecord(_row, context) {
      context.state ??= { bytes: new Uint8Array(16), text: Buffer.from('ab'), seen: new Map([[1n, new Date(5)]]) };
      const { bytes, text, seen } = context.state;
      const view = new DataView(bytes.buffer);
      view.setUint32(0, view.getUint32(0) + 1);
      context.emit([
        context.key,
        view.getUint32(0),
        bytes.buffer.byteLength,
        text.toString('hex'),
        seen.get(1n).getTime(),
      ]);
    },
  });
  return {
    counters,
    sliding: rows.keyBy('key').window(T.sliding(400, 200)).aggregate(aggregates),
    // A field that has the name which format 1 gives to every function.
    evicting: rows.keyBy('function').countWindow(3, 1).aggregate(aggregates),
    calendar: rows.windowAll(T.calendar('day', 'Europe/Paris')).aggregate({ count: T.count() }),
    sessions: rows
      .keyBy(({ key }) => [key, 1])
      .window(T.session(({ value }) => 10 + value))
      .aggregate({ count: T.count() }),
    paired: rows
      .keyBy('key')
      .join(rows.filter(({ value }) => value > 95).keyBy('key'), T.tumbling(1000, { offset: 1 })),
    timed: rows
      .keyBy('key')
      .window(T.tumbling(250))
      .trigger(T.purgingTrigger(T.countTrigger(2)))
      .evictor(T.timeEvictor(90))
      .aggregate({ count: T.count() }),
  };
});
