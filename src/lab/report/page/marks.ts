/* The marks that the plots share: records, labels, and the name of the record under the pointer. */

import type uPlot from 'uplot';
import type { Dot } from '../sections.js';
import { colour } from './dom.js';

const NEAR_PIXELS = 12;

/** A late record is a cross, so that it differs by shape and not only by colour. `size` is in the page's pixels. */
export function drawRecord(
  context: CanvasRenderingContext2D,
  x: number,
  y: number,
  isLate: boolean,
  size: number,
): void {
  const radius = size * devicePixelRatio;
  context.beginPath();
  if (isLate) {
    const arm = radius + 1.5 * devicePixelRatio;
    for (const side of [-1, 1]) {
      context.moveTo(x - arm, y - arm * side);
      context.lineTo(x + arm, y + arm * side);
    }
    Object.assign(context, { strokeStyle: colour('warning'), lineWidth: radius * 0.4 + devicePixelRatio }).stroke();
  } else {
    context.arc(x, y, radius, 0, 2 * Math.PI);
    Object.assign(context, { fillStyle: colour('record') }).fill();
  }
}

export function drawLabel(
  context: CanvasRenderingContext2D,
  text: string,
  x: number,
  y: number,
  colourName: string,
): void {
  const font = `600 ${12 * devicePixelRatio}px system-ui, sans-serif`;
  Object.assign(context, { font, fillStyle: colour(colourName), textAlign: 'left', textBaseline: 'middle' }).fillText(
    text,
    x,
    y,
  );
}

/** `heightOf` gives a record's place on the plot's vertical scale. */
export function nameRecordsOnHover<Shown extends Dot>(
  plot: uPlot,
  records: readonly Shown[],
  heightOf: (record: Shown) => number,
  describe: (record: Shown) => string,
): void {
  plot.over.addEventListener('mousemove', ({ offsetX, offsetY }) => {
    let [nearest, leastPixels]: [Shown | undefined, number] = [undefined, NEAR_PIXELS];
    for (const record of records) {
      const [x, y] = [plot.valToPos(record.arrival, 'x'), plot.valToPos(heightOf(record), 'y')];
      const pixels = Math.hypot(x - offsetX, y - offsetY);
      if (pixels <= leastPixels) [nearest, leastPixels] = [record, pixels];
    }
    plot.over.title = nearest ? describe(nearest) : '';
  });
}
