import type uPlot from 'uplot';
import type { Timeline } from '../sections.js';
import { colour } from './dom.js';
import { drawLabel, drawRecord } from './marks.js';

/** Draws in the plot's own units, up to the arrival that the slider is at. */
export class Overlays {
  readonly #context: CanvasRenderingContext2D;
  readonly #pixel = devicePixelRatio;

  constructor(
    private readonly plot: uPlot,
    private readonly timeline: Timeline,
    private readonly now: number,
  ) {
    this.#context = plot.ctx;
  }

  drawStalls(): void {
    const { top, height } = this.plot.bbox;
    const context = this.#context;
    for (const { from, to, holders } of this.timeline.stalls.filter((stall) => stall.from <= this.now)) {
      const left = this.#x(from);
      const width = Math.max(6 * this.#pixel, this.#x(Math.min(to, this.now + 0.5)) - left);
      context.fillStyle = colour('stall');
      context.fillRect(left, top, width, height);
      const text = [to <= this.now + 1 ? `STALLED, waiting for ${holders}` : 'STALLED', 'STALLED'].find(
        ({ length }) => width > (length + 2) * 8 * this.#pixel,
      );
      if (text) drawLabel(this.#context, text, left + 6 * this.#pixel, top + 14 * this.#pixel, 'warning');
    }
  }

  drawWindows(): void {
    const context = this.#context;
    const { windows } = this.timeline;
    // Bands that share their pixels would add up to a solid colour, and hide the records.
    const bandAlpha = Math.min(1, this.plot.bbox.height / this.#pixel / windows.length);
    for (const { start, end, openedAt, firedAt } of windows.filter((band) => band.openedAt <= this.now)) {
      const hasFired = firedAt !== null && firedAt <= this.now;
      const [left, right] = [this.#x(openedAt), this.#x(hasFired ? firedAt : this.now + 0.5)];
      const [top, bottom] = [this.#y(end), this.#y(start)];
      const isRoomy = bottom - top > 15 * this.#pixel && windows.length <= 40;
      Object.assign(context, { fillStyle: colour('window'), globalAlpha: bandAlpha });
      context.fillRect(left, top + 1, right - left, Math.max(1, bottom - top - 2));
      context.globalAlpha = 1;
      if (hasFired) {
        context.fillStyle = colour('fired');
        context.fillRect(right - this.#pixel, top, 3 * this.#pixel, Math.max(2, bottom - top));
      }
      if (isRoomy)
        drawLabel(
          this.#context,
          hasFired ? 'fired' : 'waiting',
          right + 6 * this.#pixel,
          (top + bottom) / 2,
          hasFired ? 'fired' : 'muted',
        );
    }
  }

  /** Until every channel has spoken the watermark lies before all time, which is drawn as the floor of the plot. */
  drawMissingWatermark(): void {
    const { top, height } = this.plot.bbox;
    const [left, right] = [
      this.#x(0),
      this.#x(Math.min(this.timeline.rises.at(0)?.[0] ?? this.now + 0.5, this.now + 0.5)),
    ];
    Object.assign(this.#context, { fillStyle: colour('minimum') }).fillRect(
      left,
      top + height - 6 * this.#pixel,
      right - left,
      6 * this.#pixel,
    );
    if (right - left > 140 * this.#pixel)
      drawLabel(this.#context, 'no watermark yet', left + 6 * this.#pixel, top + height - 15 * this.#pixel, 'text');
  }

  /** The late ones last, so that nothing hides them. */
  drawRecords(): void {
    const { records } = this.timeline;
    const shown = records
      .filter(({ arrival }) => arrival <= this.now)
      .sort((left, right) => +left.isLate - +right.isLate);
    for (const { arrival, timeMs, isLate } of shown)
      drawRecord(this.#context, this.#x(arrival), this.#y(timeMs), isLate, records.length > 300 ? 1.3 : 4);
  }

  #x(arrival: number): number {
    return this.plot.valToPos(arrival, 'x', true);
  }

  #y(timeMs: number): number {
    return this.plot.valToPos(timeMs, 'y', true);
  }
}
