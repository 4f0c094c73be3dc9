/* Jobs in which a few keys hold thousands of windows or records, for ../operators/hot-keys.test.ts. */

import {
  count,
  countEvictor,
  countTrigger,
  customTrigger,
  defineJob,
  distinct,
  first,
  globalWindow,
  input,
  last,
  list,
  max,
  quantile,
  session,
  sliding,
  sum,
  timeEvictor,
  WatermarkStrategy,
} from 'tidemark';
import { AT_END } from './at-end.mjs';

const SMALL = {
  count: count(),
  sum: sum('value'),
  max: max('value'),
  first: first('id'),
  last: last('id'),
  median: quantile('kind', 0.5),
};

/** Fires ten milliseconds after a record, and keeps the state that the record names. */
const SOON_AFTER = customTrigger({
  onRecord({ state }, time, window) {
    window.state = state;
    window.setTimer(time + 10);
    return 'purge';
  },
  onTimer: () => 'fire-and-purge',
});

function windowsOf(keyed, { window, lateness = 0, withTrigger, every, evictor }) {
  if (window.type === 'count') return keyed.countWindow(window.size);
  if (window.type === 'timed') return keyed.window(globalWindow()).trigger(SOON_AFTER);
  const assigner =
    window.type === 'session' ? session(window.gap) : window.size ? sliding(window.size, window.slide) : globalWindow();
  const windows = lateness > 0 ? keyed.window(assigner).allowedLateness(lateness) : keyed.window(assigner);
  if (!evictor) return withTrigger ? windows.trigger(AT_END) : windows;
  return windows
    .trigger(countTrigger(every))
    .evictor(evictor.count ? countEvictor(evictor.count) : timeEvictor(evictor.span));
}

export default defineJob(import.meta.url, (params) => {
  const watermarks = WatermarkStrategy.forBoundedOutOfOrderness(params.bound ?? 0).withTimestampAssigner('time');
  const records = input('records', { watermarks });
  if (params.join) {
    const [left, right] = [0, 1].map((side) => records.filter(({ id }) => id % 2 === side).keyBy('key'));
    return { results: left.intervalJoin(right, params.join).map((pair) => [pair.left.id, pair.right.id]) };
  }
  const large = params.withLarge && { ids: list('id'), kinds: distinct('kind') };
  return { results: windowsOf(records.keyBy('key'), params).aggregate({ ...SMALL, ...large }) };
});
