/* Draws how far each record lagged, against the bound. Lags run from nothing to years, so the axis is logarithmic. */

import uPlot from 'uplot';
import type { LagDot, RunSection } from '../sections.js';
import { lagText } from '../words.js';
import { arrivalAxisOf, axisOf, colour } from './dom.js';
import { drawLabel, drawRecord, nameRecordsOnHover } from './marks.js';
import { timeText } from './timeline-plot.js';

const HEIGHT = 340;
const DAY_MS = 86_400_000;
const TICKS_MS = [
  ...[1, 10, 100, 1000, 10_000, 60_000, 600_000, 3_600_000],
  ...[1, 10, 100, 1000, 10_000, 100_000].map((days) => days * DAY_MS),
];
/** The plot reaches at least this high. */
const LOWEST_TOP_MS = 10;
const MOST_TICKS = 16;
/** The least room between two labels, in the page's pixels. */
const LINE_PIXELS = 16;

/** A lag of 0 has no logarithm, so it gets a row of its own, just below that of 1 ms. */
function heightOf(lagMs: number): number {
  return lagMs < 1 ? 0 : 0.5 + Math.log10(lagMs);
}

/** Those that are far enough apart for their labels. */
function ticksUpTo(top: number): number[] {
  const ticksMs = [0];
  for (const tickMs of TICKS_MS) {
    const gap = heightOf(tickMs) - heightOf(ticksMs[ticksMs.length - 1]);
    if (heightOf(tickMs) <= top && gap >= top / MOST_TICKS) ticksMs.push(tickMs);
  }
  return ticksMs;
}

function drawLines(plot: uPlot, { lags: { lines } }: RunSection): void {
  const { ctx: context, bbox } = plot;
  const pixel = devicePixelRatio;
  let labelY = Number.POSITIVE_INFINITY;
  for (const { lagMs, label, isCure } of [...lines].sort((left, right) => left.lagMs - right.lagMs)) {
    const y = plot.valToPos(heightOf(lagMs), 'y', true);
    const colourName = isCure ? 'cure' : 'text';
    context.beginPath();
    context.setLineDash(isCure ? [6 * pixel, 4 * pixel] : []);
    context.moveTo(bbox.left, y);
    context.lineTo(bbox.left + bbox.width + 3 * pixel, y);
    Object.assign(context, { strokeStyle: colour(colourName), lineWidth: 1.5 * pixel }).stroke();
    labelY = Math.min(y, labelY - LINE_PIXELS * pixel);
    drawLabel(context, label, bbox.left + bbox.width + 6 * pixel, labelY, colourName);
  }
}

/** The late ones last, so that nothing hides them. */
function drawRecords(plot: uPlot, { records }: RunSection): void {
  const lateCount = records.filter(({ isLate }) => isLate).length;
  plot.ctx.setLineDash([]);
  for (const { arrival, lagMs, isLate } of [...records].sort((left, right) => +left.isLate - +right.isLate)) {
    const [x, y] = [plot.valToPos(arrival, 'x', true), plot.valToPos(heightOf(lagMs), 'y', true)];
    const isCrowded = (isLate ? lateCount : records.length) > 300;
    drawRecord(plot.ctx, x, y, isLate, isCrowded ? 1.3 : records.length > 300 ? 2 : 4);
  }
}

export function showLagPlot(run: RunSection, parent: HTMLElement): void {
  const { records, lastArrival } = run;
  const { lines, channels } = run.lags;
  const top = heightOf(Math.max(LOWEST_TOP_MS, ...[...records, ...lines].map(({ lagMs }) => lagMs)));
  const ticksMs = ticksUpTo(1.07 * top);
  const margin = Math.max(0.4, lastArrival * 0.01);
  const draw = (paint: (plot: uPlot, run: RunSection) => void) => (plot: uPlot) => {
    plot.ctx.save();
    paint(plot, run);
    plot.ctx.restore();
  };
  const options: uPlot.Options = {
    width: parent.clientWidth,
    height: HEIGHT,
    padding: [8, 16 + 7.5 * Math.max(0, ...lines.map(({ label }) => label.length)), 0, 0],
    legend: { show: false },
    cursor: { points: { show: false }, drag: { x: false, y: false } },
    scales: {
      x: { time: false, range: [-margin, lastArrival + margin] },
      y: { range: [-0.05 * top, 1.07 * top] },
    },
    axes: [
      arrivalAxisOf('record'),
      {
        ...axisOf('lag'),
        size: 70,
        splits: () => ticksMs.map(heightOf),
        values: () => ticksMs.map(lagText),
      },
    ],
    series: [{}, { points: { show: false }, paths: () => null }],
    hooks: { draw: [draw(drawLines), draw(drawRecords)] },
  };
  const plot = new uPlot(
    options,
    [
      [0, lastArrival + 1],
      [0, top],
    ],
    parent,
  );
  const describe = ({ key, timeMs, lagMs, channel, isLate }: LagDot): string =>
    `${key || 'a record'} at ${timeText(timeMs)} on ${channels[channel]}, lag ${lagText(lagMs)}${isLate ? ', late' : ''}`;
  nameRecordsOnHover(plot, records, ({ lagMs }) => heightOf(lagMs), describe);
}
