/*
 * Flink's event-time windows as plainly as they can be written: one thread, one record at a time, a list of records
 * for each window. It shares no code with the engine.
 */

function windowsOf(window, time) {
  if (window.type === 'session') return [[time, time + window.gap]];
  const { size, slide = size, offset = 0 } = window;
  const bounds = [];
  for (let start = Math.floor((time - offset) / slide) * slide + offset; start > time - size; start -= slide)
    bounds.push([start, start + size]);
  return bounds;
}

export class ModelWindows {
  watermark = Number.NEGATIVE_INFINITY;
  results = [];
  late = [];
  #panes = [];
  #arrivals = 0;

  constructor(window, lateness = 0) {
    this.window = window;
    this.lateness = lateness;
  }

  add(record) {
    const item = { record, arrival: this.#arrivals++ };
    let isTaken = false;
    for (let [start, end] of windowsOf(this.window, record.time)) {
      const belongs = (pane) =>
        this.window.type === 'session' ? pane.start <= end && pane.end >= start : pane.start === start;
      const parts = this.#panes.filter((pane) => pane.key === record.key && belongs(pane));
      start = Math.min(start, ...parts.map((pane) => pane.start));
      end = Math.max(end, ...parts.map((pane) => pane.end));
      if (end - 1 + this.lateness <= this.watermark) continue;
      const items = [...parts.flatMap((pane) => pane.items), item].sort((left, right) => left.arrival - right.arrival);
      const pane = { key: record.key, start, end, items, hasChanged: true };
      this.#panes = [...this.#panes.filter((each) => !parts.includes(each)), pane];
      isTaken = true;
      if (end - 1 <= this.watermark) this.#fire(pane);
    }
    if (!isTaken && record.time + this.lateness <= this.watermark)
      this.late.push({ record, time: record.time, watermark: this.watermark });
  }

  advance(watermark) {
    if (watermark <= this.watermark) return;
    const due = this.#panes.filter(({ end }) => end - 1 > this.watermark && end - 1 <= watermark);
    for (const pane of due.sort((left, right) => left.end - right.end)) this.#fire(pane);
    this.watermark = watermark;
    this.#panes = this.#panes.filter(({ end }) => end - 1 + this.lateness > watermark);
  }

  /** Fires each open window that has had a record since the last call. */
  fireEarly() {
    const changed = this.#panes.filter(({ end, hasChanged }) => hasChanged && end - 1 > this.watermark);
    for (const pane of changed.sort((left, right) => left.end - right.end)) this.#fire(pane);
    for (const pane of changed) pane.hasChanged = false;
  }

  #fire({ key, start, end, items }) {
    this.results.push({ key, start, end, records: items.map(({ record }) => record) });
  }
}

/** Feeds records, each with its `channel`, through bounded generators and their minimum. A record with `ends` ends its channel. */
export function runModel(records, { channels, bound, window, lateness }, afterStep = (_windows) => {}) {
  const windows = new ModelWindows(window, lateness);
  const largest = new Array(channels).fill(Number.NEGATIVE_INFINITY);
  for (const { channel, ends, ...record } of records) {
    if (!ends) windows.add(record);
    largest[channel] = ends ? Number.POSITIVE_INFINITY : Math.max(largest[channel], record.time);
    windows.advance(Math.min(...largest) - bound - 1);
    afterStep(windows);
  }
  windows.advance(Number.POSITIVE_INFINITY);
  afterStep(windows);
  return windows;
}

/** The order in which files are read: always from the one with the lowest watermark, the first on a tie. */
export function interleave(files) {
  const cursors = files.map((records, channel) => ({ channel, rest: [...records], largest: Number.NEGATIVE_INFINITY }));
  const order = [];
  while (cursors.length > 0) {
    const next = cursors.reduce((lowest, cursor) => (cursor.largest < lowest.largest ? cursor : lowest));
    const record = next.rest.shift();
    order.push(record ? { ...record, channel: next.channel } : { channel: next.channel, ends: true });
    if (record) next.largest = Math.max(next.largest, record.time);
    else cursors.splice(cursors.indexOf(next), 1);
  }
  return order;
}
