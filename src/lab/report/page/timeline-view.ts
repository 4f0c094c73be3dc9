import type { Timeline } from '../sections.js';
import { element, row, table } from './dom.js';
import { channelStyle, TimelinePlot, timeText } from './timeline-plot.js';

const LEGEND = {
  record: 'record',
  late: 'late record',
  minimum: 'watermark: the lowest channel',
  window: 'window, until it fires',
  stall: 'stall',
};
const NEAR_PIXELS = 12;

function swatch(kind: string): HTMLElement {
  return element('span', { className: `swatch ${kind}` });
}

function channelName(name: string, index: number): HTMLElement {
  const { stroke, dash } = channelStyle(index);
  const line = swatch('channel');
  line.style.borderTop = `2px ${dash.length === 0 ? 'solid' : dash[0] > 2 ? 'dashed' : 'dotted'} ${stroke}`;
  return element('span', {}, line, name);
}

function channelTable({ channels, steps }: Timeline, now: number): HTMLElement {
  if (!steps) {
    const lastText = (timeMs: number | undefined): string => (timeMs === undefined ? 'none' : timeText(timeMs));
    return table(
      ['channel', 'last watermark'],
      channels.map(({ name, rises }, index) =>
        row([channelName(name, index), lastText(rises.at(-1)?.[1])], rises.length === 0),
      ),
    );
  }
  const rows = channels.map(({ name }, index) => {
    const { watermark = 'end', state = 'ended', holds = false } = steps[now]?.channels[index] ?? {};
    return row(
      [
        channelName(name, index),
        watermark,
        state === 'silent' ? 'no record yet' : state,
        holds ? '◀ holds the watermark' : '',
      ],
      holds,
    );
  });
  return table(['channel', 'watermark', 'state', ''], rows);
}

function loadTable({ load: { name, byWorker } }: Timeline): HTMLElement {
  const max = Math.max(1, ...byWorker);
  const rows = byWorker.map((value, worker) =>
    row([`worker ${worker}`, element('progress', { value, max }), value.toLocaleString('en')]),
  );
  return element('div', {}, element('h2', {}, name), element('table', {}, ...rows));
}

/** Names the record under the pointer. */
function showKeys({ plot }: TimelinePlot, { records }: Timeline): void {
  plot.over.addEventListener('mousemove', ({ offsetX, offsetY }) => {
    const near = records.findLast(
      ({ arrival, timeMs }) =>
        Math.hypot(plot.valToPos(arrival, 'x') - offsetX, plot.valToPos(timeMs, 'y') - offsetY) < NEAR_PIXELS,
    );
    plot.over.title = near ? `${near.key} at ${timeText(near.timeMs)}${near.isLate ? ', late' : ''}` : '';
  });
}

export function showTimeline(timeline: Timeline, parent: HTMLElement): void {
  const { steps, stalls, lastArrival } = timeline;
  const [verdict, chart, channels, stepText] = [
    element('div', { id: 'verdict' }),
    element('div'),
    element('div'),
    element('output'),
  ];
  const slider = element('input', {
    type: 'range',
    max: String(lastArrival),
    value: String(lastArrival),
    ariaLabel: 'step',
  });
  parent.append(
    verdict,
    element(
      'p',
      { className: 'legend' },
      ...Object.entries(LEGEND).map(([kind, text]) => element('span', {}, swatch(kind), text)),
    ),
    chart,
    ...(steps ? [element('p', { className: 'stepper' }, slider, stepText)] : []),
    element(
      'div',
      { className: 'columns' },
      element('div', {}, element('h2', {}, 'Channels'), channels),
      loadTable(timeline),
    ),
  );
  const plot = new TimelinePlot(timeline, chart);
  showKeys(plot, timeline);
  const show = (now: number): void => {
    const step = steps?.[now];
    const isStalled = stalls.some(({ from, to }) => !steps || (from <= now && now < to));
    const causes =
      stalls.length > 0 ? [...new Set(stalls.map(({ cause }) => cause))] : ['No window waited long for one channel.'];
    verdict.className = isStalled ? 'stalled' : '';
    verdict.replaceChildren(
      ...(step ? [step.explanation] : causes).map((text) =>
        element('p', {}, element('b', {}, isStalled ? 'Stall: ' : ''), text),
      ),
    );
    stepText.textContent = step ? `Step ${now}: ${step.event}${step.effect && ` → ${step.effect}`}` : '';
    channels.replaceChildren(channelTable(timeline, now));
    plot.showUpTo(now);
  };
  slider.addEventListener('input', () => show(slider.valueAsNumber));
  show(lastArrival);
}
