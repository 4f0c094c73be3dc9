/* What the plot of a run's lags shows. */

import type { Run } from '../../api/run.js';
import type { Plan } from '../../plan/plan.js';
import { boundThatKeepsAllMs } from '../../runtime/coordinator/late-advice.js';
import { sum } from '../../runtime/counts.js';
import { hasExactLags } from '../../runtime/samples.js';
import { formatDuration } from '../../time/duration.js';
import { type ChannelNamer, idOf } from './run-channels.js';
import type { Recording } from './run-recording.js';
import type { LagDot, RunSection } from './sections.js';
import { countText } from './words.js';

/** The out-of-orderness of each bounded generator. Its watermark trails the largest time by 1 ms more. */
function boundsMsOf(plan: Plan): number[] {
  const generators = plan.nodes.map((node) => ('timing' in node ? node.timing?.channel.generator : undefined));
  const boundsMs = generators.flatMap((generator) => (generator?.type === 'bounded' ? generator.lagMs - 1 : []));
  return [...new Set(boundsMs.filter(Number.isFinite).map((boundMs) => Math.max(0, boundMs)))];
}

function noteOf(run: Run<unknown>, { samples, records }: Recording, hasBound: boolean): string {
  const { plan } = run.coordinator;
  const channels = samples.flatMap((each) => each.channels);
  const lateCount = sum(channels.map((each) => each.lateCount));
  const markedCount = records.filter(({ isLate }) => isLate).length;
  const isSample = samples.some(({ arrivalStride }) => arrivalStride > 1);
  const sentences = [
    'A record lags by how far its time is behind the largest time before it on its channel.',
    hasBound && 'One above the bound is late only if its window has closed by then.',
    isSample && 'The dots are an even sample, and from between each two of those the record that lagged most.',
    markedCount < lateCount &&
      `Of ${countText(lateCount, 'late record')}, ${countText(markedCount)} are marked, so a dot may be late too.`,
    channels.some(({ node }) => !hasExactLags(plan, node, samples.length)) &&
      'Each worker has seen only a part of a channel, so a lag may be larger than it is drawn. With --parallelism 1 it is exact.',
  ];
  return sentences.filter(Boolean).join(' ');
}

export function lagsOf(
  run: Run<unknown>,
  recording: Recording,
  nameOf: ChannelNamer,
): Pick<RunSection, 'records' | 'lags'> {
  const channels = new Map(recording.records.map((record) => [idOf(record), nameOf(record)]));
  const indexes = new Map([...channels.keys()].map((id, index) => [id, index]));
  const records = recording.records.map((record): LagDot => {
    const { arrival, timeMs, key, isLate, lagMs } = record;
    return { arrival, timeMs, key, isLate, lagMs, channel: indexes.get(idOf(record)) ?? 0 };
  });
  const { plan, collector } = run.coordinator;
  const boundsMs = boundsMsOf(plan);
  const cureMs = boundThatKeepsAllMs(plan, collector.reports);
  const lines = boundsMs.map((lagMs) => ({ lagMs, label: `bound: ${formatDuration(lagMs)}`, isCure: false }));
  if (cureMs !== undefined) lines.push({ lagMs: cureMs, label: `cure: ${formatDuration(cureMs)}`, isCure: true });
  return {
    records,
    lags: { channels: [...channels.values()], lines, note: noteOf(run, recording, boundsMs.length > 0) },
  };
}
