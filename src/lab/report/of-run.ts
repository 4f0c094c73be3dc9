/* The report of a run: what it lost, how far its records lagged, and its timeline. */

import type { Run } from '../../api/run.js';
import { holdersText } from '../../runtime/explain/sentences.js';
import { channelNamerOf, tracksOf } from './run-channels.js';
import { lagsOf } from './run-lags.js';
import { lateTablesOf } from './run-late-tables.js';
import { recordingOf } from './run-recording.js';
import { timelineOf } from './run-timeline.js';
import { type Command, verdictOf } from './run-verdict.js';
import type { RunSection, Stall } from './sections.js';

/** A page draws an even sample of from this many records to twice as many. */
export const SAMPLE_SIZE = 1500;
const MOST_STALLS = 100;

/** Listens to a run that keeps samples, and returns a function that draws it once it has finished. */
export function recordRun(run: Run<unknown>, command: Command): (title: string, summary: string) => RunSection {
  const told: Stall[] = [];
  run.on('stall', (stall) => {
    const { read } = run.stats();
    if (told.length < MOST_STALLS)
      told.push({ from: read - 1, to: read, holders: holdersText(stall), cause: stall.text });
  });
  return (title, summary) => {
    const recording = recordingOf(run);
    const allTracks = tracksOf(run);
    const tracks = allTracks.filter(({ hasWatermarks }) => hasWatermarks);
    const nameOf = channelNamerOf(run.coordinator.plan, allTracks);
    return {
      kind: 'run',
      title,
      summary,
      verdict: verdictOf(run, command),
      ...lagsOf(run, recording, nameOf),
      lateTables: lateTablesOf(run, recording.samples, nameOf),
      channelCount: tracks.length,
      ...timelineOf(run, recording, tracks, told),
    };
  };
}
