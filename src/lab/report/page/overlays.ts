import type uPlot from 'uplot';
import type { Timeline } from '../sections.js';
import { colour } from './dom.js';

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
      if (text) this.#label(text, left + 6 * this.#pixel, top + 14 * this.#pixel, 'warning');
    }
  }

  drawWindows(): void {
    const context = this.#context;
    for (const { start, end, openedAt, firedAt } of this.timeline.windows.filter((band) => band.openedAt <= this.now)) {
      const hasFired = firedAt !== null && firedAt <= this.now;
      const [left, right] = [this.#x(openedAt), this.#x(hasFired ? firedAt : this.now + 0.5)];
      const [top, bottom] = [this.#y(end), this.#y(start)];
      const isRoomy = bottom - top > 15 * this.#pixel && this.timeline.windows.length <= 40;
      context.fillStyle = colour('window');
      context.fillRect(left, top + 1, right - left, Math.max(1, bottom - top - 2));
      if (hasFired) {
        context.fillStyle = colour('fired');
        context.fillRect(right - this.#pixel, top, 3 * this.#pixel, Math.max(2, bottom - top));
      }
      if (isRoomy)
        this.#label(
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
      this.#label('no watermark yet', left + 6 * this.#pixel, top + height - 15 * this.#pixel, 'text');
  }

  /** A late record is a cross, so that it differs by shape and not only by colour. */
  drawRecords(): void {
    const context = this.#context;
    const { records } = this.timeline;
    const radius = (records.length > 300 ? 1.3 : 4) * this.#pixel;
    for (const { arrival, timeMs, isLate } of records.filter((record) => record.arrival <= this.now)) {
      const [x, y] = [this.#x(arrival), this.#y(timeMs)];
      context.beginPath();
      if (isLate) {
        const arm = radius + 1.5 * this.#pixel;
        for (const side of [-1, 1]) {
          context.moveTo(x - arm, y - arm * side);
          context.lineTo(x + arm, y + arm * side);
        }
        Object.assign(context, { strokeStyle: colour('warning'), lineWidth: radius * 0.4 + this.#pixel }).stroke();
      } else {
        context.arc(x, y, radius, 0, 2 * Math.PI);
        Object.assign(context, { fillStyle: colour('record') }).fill();
      }
    }
  }

  #label(text: string, x: number, y: number, colourName: string): void {
    const font = `600 ${12 * this.#pixel}px system-ui, sans-serif`;
    Object.assign(this.#context, {
      font,
      fillStyle: colour(colourName),
      textAlign: 'left',
      textBaseline: 'middle',
    }).fillText(text, x, y);
  }

  #x(arrival: number): number {
    return this.plot.valToPos(arrival, 'x', true);
  }

  #y(timeMs: number): number {
    return this.plot.valToPos(timeMs, 'y', true);
  }
}
