import { count, defineJob, fold, input, list, read, resource, session, sliding, WatermarkStrategy } from 'tidemark';

class LookupError extends Error {
  name = 'LookupError';
  code = 'NO_SUCH_USER';
}

function bump(cells) {
  Atomics.add(cells, 0, 1);
  Atomics.notify(cells, 0);
}

const hoard = [];

const FAULTS = {
  throw: function explode() {
    throw new LookupError('no such user');
  },
  exit: () => process.exit(7),
  hoard() {
    for (;;) hoard.push(new Array(1000).fill(hoard.length));
  },
  spin(started) {
    for (bump(started); ; );
  },
  stray() {
    setImmediate(() => FAULTS.throw());
  },
};

/** A record with a `fault` commits it in the function that `place` names. */
export default defineJob(import.meta.url, ({ place = 'map', file, started, closed, isSession }) => {
  const at = (here, pick) => (record) => {
    if (here === place && record.fault) FAULTS[record.fault](started);
    return pick(record);
  };
  if (closed) resource(at('open', Boolean), () => bump(closed));
  const watermarks = WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner(
    at('time', (record) => record.at),
  );
  const records = file ? read(file, { watermarks }) : input('events', { watermarks });
  const check = at('add', Boolean);
  const checkInProcess = at('process', Boolean);
  const checkAsync = at('mapAsync', (record) => record);
  const keyed = records
    .map(at('map', (record) => (record.callback ? { ...record, handlers: [{ onClick() {} }] } : record)))
    .filter(at('filter', () => true));
  const chosen = place === 'mapAsync' ? keyed.mapAsync(async (record) => checkAsync(record)) : keyed;
  const byKey = chosen.keyBy(at('key', (record) => record.key));
  if (place === 'process')
    return { out: byKey.process({ onRecord: (record, { emit }) => void (checkInProcess(record) && emit(record.at)) }) };
  const added = fold({
    create: () => 0,
    add: (sum, record) => sum + Number(check(record)),
    merge: (left, right) => left + right,
  });
  const times = list(at('value', (record) => record.at));
  return { out: byKey.window(isSession ? session(10) : sliding(20, 10)).aggregate({ count: count(), added, times }) };
});
