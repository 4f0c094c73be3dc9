/* Names the channels that a run's samples know only by number. */

import type { Run } from '../../api/run.js';
import { labelOf, type Plan } from '../../plan/plan.js';
import { type ChannelRef, isSampled } from '../../runtime/samples.js';

export interface ChannelTrack extends ChannelRef {
  readonly name: string;
  readonly hasWatermarks: boolean;
}

export type ChannelNamer = (channel: ChannelRef) => string;

export function idOf({ node, channel }: ChannelRef): string {
  return `${node} ${channel}`;
}

/** Every channel that is sampled. */
export function tracksOf(run: Run<unknown>): ChannelTrack[] {
  const { plan, collector, lifecycle } = run.coordinator;
  return plan.nodes.flatMap((each, node) => {
    if (!('timing' in each && isSampled(plan, node))) return [];
    const hasWatermarks = each.timing?.channel.generator.type !== 'none';
    const label = labelOf(plan, node);
    const names =
      each.kind === 'source'
        ? lifecycle.splits.filter(({ source }) => source === node).map(({ name }) => name)
        : collector.reports.map((_, worker) => `worker ${worker}${label === each.kind ? '' : ` of ${label}`}`);
    return names.map((name, channel) => ({ name, node, channel, hasWatermarks }));
  });
}

export function channelNamerOf(plan: Plan, tracks: readonly ChannelTrack[]): ChannelNamer {
  const names = new Map(tracks.map((track) => [idOf(track), track.name]));
  return (channel) => names.get(idOf(channel)) ?? `the output of ${labelOf(plan, channel.node)}`;
}
