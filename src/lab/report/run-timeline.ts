/* Draws a run's watermarks, windows and stalls from its samples. */

import type { Run } from '../../api/run.js';
import { lastMsOf } from '../../kernels/window-rules.js';
import { namesText, windowText } from '../../runtime/explain/sentences.js';
import { START_OF_TIME } from '../../time/marks.js';
import { type ChannelTrack, idOf } from './run-channels.js';
import type { Arrival, Recording } from './run-recording.js';
import type { Rise, Stall, Timeline, WindowBand } from './sections.js';
import { bandsOf, risesOf } from './timeline-parts.js';

const MOST_CHANNELS = 16;
/** Of the whole run. Some channel is always the lowest for a moment. */
const SHORTEST_STALL_SHARE = 0.1;

/** `told` has the stalls that the run itself has announced. */
export function timelineOf(
  run: Run<unknown>,
  recording: Recording,
  tracks: readonly ChannelTrack[],
  told: readonly Stall[],
): Omit<Timeline, 'records'> {
  const { splits } = run.coordinator.lifecycle;
  const { read, workers } = run.stats();
  const { arrivals, records } = recording;
  const { rises, waits } = followChannels(
    tracks,
    arrivals,
    splits.every(({ isLive }) => !isLive) ? splits.map(({ source }) => source) : [],
  );
  const firings = recording.firings.map(({ start, end, arrival }) => {
    // Watermarks that change nothing else are put off, so a window may have been due before the one that fired it.
    const dueAt = rises.find(([, watermarkMs]) => watermarkMs >= lastMsOf(end))?.[0] ?? read;
    return { start, end, firedAt: Math.min(dueAt, arrival) };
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
  const lastSamples = new Map(arrivals.map((each) => [idOf(each), each]));
  const open = new Map(
    tracks
      .filter((track) => !endingSources.includes(track.node) || lastSamples.has(idOf(track)))
      .map((track) => [idOf(track), { name: track.name, watermarkMs: START_OF_TIME }]),
  );
  const waits: Wait[] = [];
  for (const each of arrivals) {
    const channel = open.get(idOf(each));
    if (!channel) continue;
    channel.watermarkMs = Math.max(channel.watermarkMs, each.watermarkMs);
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
