import { isKeyed, type Plan } from '../../plan/plan.js';
import { markOriginOf } from '../../plan/topology.js';
import { DAY_MS, formatDuration, roundUpDuration } from '../../time/duration.js';
import type { Report } from '../protocol.js';
import type { Stats } from './stats.js';

const LARGE_SHARE = 0.05;
const FEWEST_LATE = 2;
/** In a file sorted newest first, hardly a late record is newer than the one before. */
const MOST_RISING_SHARE = 0.02;

/** What to say at the end of a run in which a large share of the records was late. */
export function lateAdvice(
  plan: Plan,
  reports: readonly Report[],
  { read, late }: Pick<Stats, 'read' | 'late'>,
): string | undefined {
  if (late < Math.max(FEWEST_LATE, read * LARGE_SHARE)) return undefined;
  let [boundMs, rises] = [0, 0];
  for (const [id, node] of plan.nodes.entries()) {
    const origin = isKeyed(node) ? plan.nodes[markOriginOf(plan, node.edges[0].from.node)] : undefined;
    const generator = origin && 'timing' in origin ? origin.timing?.channel.generator : undefined;
    if (generator?.type !== 'bounded') continue;
    for (const { mostLateMs, lateRises } of reports.flatMap(({ nodes }) => nodes[id] ?? [])) {
      boundMs = Math.max(boundMs, generator.lagMs + mostLateMs);
      rises += lateRises;
    }
  }
  if (!(boundMs > 0 && Number.isFinite(boundMs))) return undefined;
  const cure = `${Math.round((late / read) * 100)} % of the records were late. --out-of-orderness ${formatDuration(roundUpDuration(boundMs))} would have kept them all.`;
  if (late * 2 >= read && rises <= late * MOST_RISING_SHARE)
    return `${cure} The input looks sorted newest first: better sort it oldest first.`;
  return boundMs > DAY_MS
    ? `${cure} If a wrong time in the far future is the cause, set --max-jump or --max-ahead (withFutureGuard).`
    : cure;
}
