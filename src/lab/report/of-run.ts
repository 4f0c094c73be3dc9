import type { Run } from '../../api/run.js';
import { lastMsOf } from '../../kernels/window-rules.js';
import { holdersText, namesText, windowText } from '../../runtime/explain/sentences.js';
import type { ArrivalSample, Place } from '../../runtime/inspection.js';
import { START_OF_TIME } from '../../time/marks.js';
import type { Dot, Rise, Stall, Timeline, WindowBand } from './sections.js';
import { bandsOf, risesOf } from './timeline-parts.js';

/** A page draws from this many records to twice as many. */
export const SAMPLE_SIZE = 1500;
const MOST_CHANNELS = 16;
const MOST_STALLS = 100;
/** Of the whole run. Some channel is always the lowest for a moment. */
const SHORTEST_STALL_SHARE = 0.1;

type Arrival = ArrivalSample & { readonly arrival: number };

interface ChannelTrack {
  readonly name: string;
  /** The node with its generator, and its number there. */
  readonly node: number;
  readonly channel: number;
}

/** Listens to a run that keeps samples, and returns a function that draws it once it has finished. */
export function recordRun(run: Run<unknown>): (title: string, summary: string) => Timeline {
  const told: Stall[] = [];
  run.on('stall', (stall) => {
    const { read } = run.stats();
    if (told.length < MOST_STALLS)
      told.push({ from: read - 1, to: read, holders: holdersText(stall), cause: stall.text });
  });
  return (title, summary) => ({ kind: 'timeline', title, summary, ...timelineOf(run, told) });
}

function tracksOf(run: Run<unknown>): ChannelTrack[] {
  const { plan, collector, lifecycle } = run.coordinator;
  return plan.nodes.flatMap((each, node) => {
    if (!('timing' in each) || (each.timing?.channel.generator.type ?? 'none') === 'none') return [];
    const names =
      each.kind === 'source'
        ? lifecycle.splits.filter(({ source }) => source === node).map(({ name }) => name)
        : collector.reports.map((_, worker) => `worker ${worker}`);
    return names.map((name, channel) => ({ name, node, channel }));
  });
}

function timelineOf(run: Run<unknown>, told: readonly Stall[]): Omit<Timeline, 'kind' | 'title' | 'summary'> {
  const { collector } = run.coordinator;
  const { splits } = run.coordinator.lifecycle;
  const { read, workers } = run.stats();
  const samples = collector.reports.flatMap((report) => report.samples ?? []);
  // The paths of files run through the whole input, and those of live splits start again in each epoch.
  const firstPart = splits.some(({ isLive }) => isLive) ? 0 : 1;
  const compare = (left: Place, right: Place): number => {
    const part = left.findIndex((each, index) => index >= firstPart && each !== right[index]);
    return part < 0 ? 0 : Math.sign(left[part] - right[part]);
  };
  const weighted = samples.flatMap(({ arrivals, arrivalStride }) =>
    arrivals.map((each) => ({ ...each, arrivalStride })),
  );
  const totalWeight = weighted.reduce((sum, { arrivalStride }) => sum + arrivalStride, 0);
  const scale = Math.min(1, read / totalWeight);
  let weight = 0;
  const arrivals = weighted
    .sort((left, right) => compare(left.place, right.place))
    .map(({ arrivalStride, ...each }): Arrival => {
      weight += arrivalStride;
      return { ...each, arrival: Math.floor((weight - arrivalStride) * scale) };
    });
  const arrivalAt = (place: Place): number =>
    arrivals.findLast((each) => compare(each.place, place) <= 0)?.arrival ?? 0;

  const tracks = tracksOf(run);
  const { rises, waits } = followChannels(
    tracks,
    arrivals,
    splits.every(({ isLive }) => !isLive) ? splits.map(({ source }) => source) : [],
  );
  const records: Dot[] = [
    ...arrivals.map(({ arrival, timeMs, key }) => ({ arrival, timeMs, key, isLate: false })),
    ...samples.flatMap(({ late }) =>
      late.map(({ place, timeMs, key }) => ({ arrival: arrivalAt(place), timeMs, key, isLate: true })),
    ),
  ];
  const firings = samples
    .flatMap((each) => each.firings)
    .sort((left, right) => compare(left.place, right.place))
    .map(({ start, end, place }) => {
      // Watermarks that change nothing else are put off, so a window may have been due before the one that fired it.
      const dueAt = rises.find(([, watermarkMs]) => watermarkMs >= lastMsOf(end))?.[0] ?? read;
      return { start, end, firedAt: Math.min(dueAt, arrivalAt(place)) };
    });
  const windows = bandsOf(firings, records);
  return {
    arrivalName: 'record',
    lastArrival: Math.max(0, read - 1),
    channels: tracks.slice(0, MOST_CHANNELS).map(({ name, node, channel }) => ({
      name,
      rises: risesOf(
        arrivals.flatMap((each): Rise[] =>
          each.node === node && each.channel === channel ? [[each.arrival, each.watermarkMs]] : [],
        ),
      ),
    })),
    rises,
    records,
    windows,
    stalls: [...stallsOf(waits, windows, read), ...told],
    load: { name: 'Milliseconds that each worker was busy', byWorker: workers.map(({ busyMs }) => Math.round(busyMs)) },
  };
}

/** A stretch in which the lowest watermark stood still. */
interface Wait {
  readonly from: number;
  to: number;
  readonly lowestMs: number;
  leadingMs: number;
  holders: readonly string[];
}

/** The minimum over the channels. A file of one of `endingSources` counts only up to its last sample. */
function followChannels(
  tracks: readonly ChannelTrack[],
  arrivals: readonly Arrival[],
  endingSources: readonly number[],
): { rises: Rise[]; waits: Wait[] } {
  const idOf = ({ node, channel }: ChannelTrack | Arrival): string => `${node} ${channel}`;
  const lastSamples = new Map(arrivals.map((each) => [idOf(each), each]));
  const open = new Map(
    tracks
      .filter((track) => !endingSources.includes(track.node) || lastSamples.has(idOf(track)))
      .map((track) => [idOf(track), { name: track.name, watermarkMs: START_OF_TIME }]),
  );
  const waits: Wait[] = [];
  for (const each of arrivals) {
    const channel = open.get(idOf(each));
    if (channel) channel.watermarkMs = Math.max(channel.watermarkMs, each.watermarkMs);
    const watermarks = [...open.values()]
      .map(({ watermarkMs }) => watermarkMs)
      .sort((left, right) => (left < right ? -1 : 1));
    const [lowestMs, leadingMs] = [watermarks[0], watermarks[watermarks.length - 1]];
    if (waits.at(-1)?.lowestMs !== lowestMs)
      waits.push({ from: each.arrival, to: 0, lowestMs, leadingMs, holders: [] });
    const holders = [...open.values()].flatMap(({ name, watermarkMs }) => (watermarkMs === lowestMs ? [name] : []));
    Object.assign(waits[waits.length - 1], { to: each.arrival + 1, leadingMs, holders });
    if (endingSources.includes(each.node) && lastSamples.get(idOf(each)) === each) open.delete(idOf(each));
  }
  return { rises: risesOf(waits.map(({ from, lowestMs }) => [from, lowestMs])), waits };
}

/** The long waits in which other channels would have let a window fire. */
function stallsOf(waits: readonly Wait[], windows: readonly WindowBand[], read: number): Stall[] {
  return waits.flatMap(({ from, to, lowestMs, leadingMs, holders }) => {
    const due = windows.filter(
      ({ end, firedAt }) => lastMsOf(end) > lowestMs && lastMsOf(end) <= leadingMs && (firedAt ?? read) >= to - 1,
    );
    if (to - from < read * SHORTEST_STALL_SHARE || due.length === 0) return [];
    const why = lowestMs === START_OF_TIME ? 'no record' : 'no newer record';
    return [
      {
        from,
        to,
        holders: namesText(holders),
        cause: `Window ${windowText(due[0])} waited for ${namesText(holders)}, which had ${why}.`,
      },
    ];
  });
}
