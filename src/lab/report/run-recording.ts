/* Puts the samples of all workers into the order of the input, and gives each about the number that its record had. */

import type { Run } from '../../api/run.js';
import { sum } from '../../runtime/counts.js';
import type { ArrivalSample, FiringSample, Place, RecordSample, Samples } from '../../runtime/samples.js';
import { idOf } from './run-channels.js';

type Numbered<Sample> = Sample & { readonly arrival: number };
export type Arrival = Numbered<ArrivalSample>;
export type RecordedRecord = Numbered<RecordSample> & { readonly isLate: boolean };

/** Each list but the first is in the order of the input. */
export interface Recording {
  readonly samples: readonly Samples[];
  /** The even sample. */
  readonly arrivals: readonly Arrival[];
  /** Those, the ones that lagged most, and the late ones. */
  readonly records: readonly RecordedRecord[];
  readonly firings: readonly Numbered<FiringSample>[];
}

type Order = (left: { readonly place: Place }, right: { readonly place: Place }) => number;

/** How many records the runs before a checkpoint have read. There are no samples of those. */
export function earlierCountOf(run: Run<unknown>): number {
  const { collector, lifecycle } = run.coordinator;
  return lifecycle.settings.checkpoints ? run.stats().read - sum(collector.reports.map(({ read }) => read)) : 0;
}

export function recordingOf(run: Run<unknown>): Recording {
  const { collector, lifecycle } = run.coordinator;
  const samples = collector.reports.flatMap((report) => report.samples ?? []);
  // The ordinals of files run through the whole input, and those of live splits start again in each epoch.
  const firstPart = lifecycle.splits.some(({ isLive }) => isLive) ? 0 : 1;
  const order: Order = ({ place: left }, { place: right }) => {
    const part = left.findIndex((each, index) => index >= firstPart && each !== right[index]);
    return part < 0 ? 0 : Math.sign(left[part] - right[part]);
  };
  const first = earlierCountOf(run);
  const arrivals = arrivalsOf(samples, order, first, run.stats().read - first);
  const numbered = <Sample extends { readonly place: Place }>(list: Sample[]): Numbered<Sample>[] => {
    let next = 0;
    return list.sort(order).map((each) => {
      while (next < arrivals.length && order(arrivals[next], each) <= 0) next++;
      return { ...each, arrival: next > 0 ? arrivals[next - 1].arrival : first };
    });
  };
  const late = samples.flatMap((each) => each.late);
  const identityOf = (record: RecordSample): string =>
    `${idOf(record)} ${record.place.slice(firstPart)} ${record.timeMs}`;
  const lateIdentities = new Set(late.map(identityOf));
  const others = [...arrivals, ...samples.flatMap(({ laggards }) => laggards)].filter(
    (each) => !lateIdentities.has(identityOf(each)),
  );
  const records = numbered([
    ...others.map((each) => ({ ...each, isLate: false })),
    ...late.map((each) => ({ ...each, isLate: true })),
  ]);
  return { samples, arrivals, records, firings: numbered(samples.flatMap(({ firings }) => firings)) };
}

/** Each stands for as many records as its worker's stride, which tells how many came before the next. */
function arrivalsOf(samples: readonly Samples[], order: Order, first: number, count: number): Arrival[] {
  const weighted = samples.flatMap(({ arrivals, arrivalStride }) =>
    arrivals.map((each) => ({ ...each, arrivalStride })),
  );
  const scale = Math.min(1, count / sum(weighted.map(({ arrivalStride }) => arrivalStride)));
  let weight = 0;
  return weighted.sort(order).map(({ arrivalStride, ...each }): Arrival => {
    weight += arrivalStride;
    return { ...each, arrival: first + Math.floor((weight - arrivalStride) * scale) };
  });
}
