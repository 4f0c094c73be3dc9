import uPlot from 'uplot';
import type { Curve } from '../sections.js';
import { axisOf, colour, element, row, table } from './dom.js';

export function showCurve({ points, recordCount }: Curve, parent: HTMLElement): void {
  const shares = points.map(({ late }) => (100 * late) / Math.max(1, recordCount));
  const rows = points.map(({ bound, late, isRecommended }, index) =>
    row(
      [bound, late.toLocaleString('en'), `${shares[index].toFixed(2)} %`, isRecommended ? '◀ recommended' : ''],
      isRecommended,
    ),
  );
  const chart = element('div');
  parent.append(chart, table(['out-of-orderness', 'late', 'share', ''], rows));
  const options: uPlot.Options = {
    width: chart.clientWidth,
    height: 360,
    legend: { show: false },
    cursor: { show: false },
    scales: {
      x: { time: false, range: [-0.3, points.length - 0.7] },
      y: { range: [0, Math.max(0.1, ...shares) * 1.1] },
    },
    axes: [
      {
        ...axisOf('out-of-orderness'),
        incrs: [1, 2, 5],
        values: (_, ticks) => ticks.map((tick) => points[tick]?.bound ?? ''),
      },
      axisOf('late records, %'),
    ],
    series: [{}, { stroke: colour('record'), width: 2.5, points: { show: true, size: 8, fill: colour('record') } }],
  };
  new uPlot(options, [[...points.keys()], shares], chart);
}
