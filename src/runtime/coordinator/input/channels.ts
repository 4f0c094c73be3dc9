import type { Plan } from '../../../plan/plan.js';
import { markOriginOf } from '../../../plan/topology.js';
import type { ChannelStatus } from '../../../time/watermark-barrier.js';
import type { Report } from '../../protocol.js';

/** The state of a source's splits, as the first barrier that they reach has it. */
export function channelsOfSource(plan: Plan, report: Report, source: number): readonly ChannelStatus[] | undefined {
  for (const [id, node] of plan.nodes.entries()) {
    const input = 'edges' in node ? node.edges.findIndex(({ from }) => markOriginOf(plan, from.node) === source) : -1;
    const channels = input < 0 ? undefined : report.nodes[id]?.channels?.[input];
    if (channels) return channels;
  }
  return undefined;
}
