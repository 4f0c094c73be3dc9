import uPlot from 'uplot';
import type { Rise, Timeline } from '../sections.js';
import { arrivalAxisOf, axisOf, colour } from './dom.js';
import { Overlays } from './overlays.js';

const HEIGHT = 400;
const DAY_MS = 86_400_000;
const TIME_STEPS_MS = [
  1,
  2,
  5,
  10,
  20,
  50,
  100,
  200,
  500,
  ...[1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21_600].map((seconds) => seconds * 1000),
  ...[1, 2, 7, 30, 90, 365, 1825, 18_250, 182_500].map((days) => days * DAY_MS),
];
const CHANNEL_COLOURS = 5;
const DASHES = [[], [6, 3], [2, 3]];

/** Channels differ by their dashes too. */
export function channelStyle(index: number): { stroke: string; dash: number[] } {
  return { stroke: colour(`channel-${index % CHANNEL_COLOURS}`), dash: DASHES[index % DASHES.length] };
}

export function timeText(timeMs: number, showsDate = false): string {
  const date = new Date(timeMs);
  if (Number.isNaN(date.getTime())) return String(timeMs);
  return showsDate
    ? date.toISOString().replace('T', ' ').slice(0, -8)
    : date.toISOString().replace(/^.*T|(\.000)?Z$/g, '');
}

/** A watermark's value at each of the arrivals, up to `now`. */
function valuesOf(rises: readonly Rise[], arrivals: readonly number[], now: number): (number | null)[] {
  let next = 0;
  return arrivals.map((arrival) => {
    while (next < rises.length && rises[next][0] <= Math.min(arrival, now)) next++;
    return next > 0 && arrival <= now + 0.5 ? rises[next - 1][1] : null;
  });
}

/** Records by arrival and event time, with the watermarks as steps. */
export class TimelinePlot {
  readonly plot: uPlot;
  readonly #arrivals: number[];
  readonly #lines: readonly (readonly Rise[])[];
  #now: number;

  constructor(timeline: Timeline, parent: HTMLElement) {
    const { channels, rises, records, windows, lastArrival, arrivalName } = timeline;
    this.#now = lastArrival;
    this.#lines = [rises, ...channels.map((channel) => channel.rises)];
    const halfSteps =
      arrivalName === 'step' ? Array.from({ length: lastArrival + 1 }, (_, step) => step + 0.5) : [lastArrival + 0.5];
    this.#arrivals = [...new Set([0, ...halfSteps, ...this.#lines.flat().map(([arrival]) => arrival)])].sort(
      (left, right) => left - right,
    );
    const times = [
      ...records.map(({ timeMs }) => timeMs),
      ...windows.flatMap(({ start, end }) => [start, end]),
      ...this.#lines.flat().map(([, timeMs]) => timeMs),
    ].sort((left, right) => left - right);
    const [lowMs = 0, highMs = 0] = [times.at(0), times.at(-1)];
    const marginMs = (highMs - lowMs) * 0.1 || 1;
    const line = { paths: uPlot.paths.stepped?.({ align: 1 }), points: { show: false } };
    const draw = (paint: (overlays: Overlays) => void) => (plot: uPlot) => {
      plot.ctx.save();
      plot.ctx.setLineDash([]);
      plot.ctx.clip(
        new Path2D(`M${plot.bbox.left} ${plot.bbox.top}h${plot.bbox.width}v${plot.bbox.height}h${-plot.bbox.width}z`),
      );
      paint(new Overlays(plot, timeline, this.#now));
      plot.ctx.restore();
    };
    const options: uPlot.Options = {
      width: parent.clientWidth,
      height: HEIGHT,
      legend: { show: false },
      cursor: { points: { show: false }, drag: { x: false, y: false } },
      scales: {
        x: { time: false, range: [-0.4, lastArrival * 1.07 + 0.8] },
        y: { range: [lowMs - marginMs, highMs + marginMs] },
      },
      axes: [
        arrivalAxisOf(arrivalName),
        {
          ...axisOf('event time (UTC)'),
          size: highMs - lowMs >= DAY_MS ? 130 : 115,
          incrs: TIME_STEPS_MS,
          values: (_, ticks) => ticks.map((tick) => timeText(tick, highMs - lowMs >= DAY_MS)),
        },
      ],
      series: [
        {},
        { ...line, stroke: colour('minimum'), width: 6 },
        ...channels.map((_, index) => ({ ...line, ...channelStyle(index), width: 1.75 })),
      ],
      hooks: {
        drawAxes: [draw((overlays) => overlays.drawStalls()), draw((overlays) => overlays.drawWindows())],
        draw: [draw((overlays) => overlays.drawMissingWatermark()), draw((overlays) => overlays.drawRecords())],
      },
    };
    this.plot = new uPlot(options, this.#data(), parent);
  }

  showUpTo(arrival: number): void {
    this.#now = arrival;
    this.plot.setData(this.#data());
  }

  #data(): uPlot.AlignedData {
    return [this.#arrivals, ...this.#lines.map((rises) => valuesOf(rises, this.#arrivals, this.#now))];
  }
}
