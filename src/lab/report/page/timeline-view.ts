/* The timeline's plot with its legend and tables, as both a replay and a run show it. */

import type { Dot, Timeline } from '../sections.js';
import { element, row } from './dom.js';
import { nameRecordsOnHover } from './marks.js';
import { channelStyle, TimelinePlot, timeText } from './timeline-plot.js';

const LEGEND = {
  record: 'record',
  late: 'late record',
  minimum: 'watermark: the lowest channel',
  window: 'window, until it fires',
  stall: 'stall',
};

function swatch(kind: string): HTMLElement {
  return element('span', { className: `swatch ${kind}` });
}

export function channelName(name: string, index: number): HTMLElement {
  const { stroke, dash } = channelStyle(index);
  const line = swatch('channel');
  line.style.borderTop = `2px ${dash.length === 0 ? 'solid' : dash[0] > 2 ? 'dashed' : 'dotted'} ${stroke}`;
  return element('span', {}, line, name);
}

export function legendOf(kinds: readonly (keyof typeof LEGEND)[]): HTMLElement {
  return element('p', { className: 'legend' }, ...kinds.map((kind) => element('span', {}, swatch(kind), LEGEND[kind])));
}

function loadTable({ load: { name, byWorker } }: Timeline): HTMLElement {
  const max = Math.max(1, ...byWorker);
  const rows = byWorker.map((value, worker) =>
    row([`worker ${worker}`, element('progress', { value, max }), value.toLocaleString('en')]),
  );
  return element('div', {}, element('h2', {}, name), element('table', {}, ...rows));
}

/** The `controls` go just below the plot. */
export function showTimeline(
  timeline: Timeline,
  parent: HTMLElement,
  channelTable: HTMLElement,
  ...controls: HTMLElement[]
): TimelinePlot {
  const chart = element('div', { id: 'timeline' });
  const channels = element('div', {}, element('h2', {}, 'Channels'), channelTable);
  parent.append(
    legendOf(['record', 'late', 'minimum', 'window', 'stall']),
    chart,
    ...controls,
    element('div', { className: 'columns' }, channels, loadTable(timeline)),
  );
  const plot = new TimelinePlot(timeline, chart);
  const describe = ({ key, timeMs, isLate }: Dot): string => `${key} at ${timeText(timeMs)}${isLate ? ', late' : ''}`;
  nameRecordsOnHover(plot.plot, timeline.records, ({ timeMs }) => timeMs, describe);
  return plot;
}
