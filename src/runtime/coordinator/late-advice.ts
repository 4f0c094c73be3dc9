/* What to say of a run in which records were late: how many, and what would have kept them. */

import { displayTime } from '../../formats/text-lines.js';
import { TABLE_INPUT } from '../../operators/joins/as-of-join.js';
import { latePort } from '../../operators/operator.js';
import { portsInUse, readersOf } from '../../plan/demand.js';
import { inputsOf, isKeyed, type Plan, type Port, timedEdgesOf } from '../../plan/plan.js';
import { markOriginOf, nodesOfKind } from '../../plan/topology.js';
import { isFlagJob, setting, settingTo } from '../../setting-names.js';
import { DAY_MS, formatDuration, roundUpDuration } from '../../time/duration.js';
import type { GeneratorSpec } from '../../time/strategy.js';
import { sum } from '../counts.js';
import type { Report } from '../protocol.js';
import type { Split } from './input/split.js';
import type { Stats } from './stats.js';

/** Late records that the job keeps are worth a word only from this share on. */
const LARGE_SHARE = 0.05;
const FEWEST_KEPT = 2;
/** In a file sorted newest first, hardly a late record is newer than the one before. */
const MOST_RISING_SHARE = 0.02;

/** The out-of-orderness that would have kept every late record, rounded up. Nothing if no bound would have. */
export function boundThatKeepsAllMs(plan: Plan, reports: readonly Report[]): number | undefined {
  let boundMs = 0;
  for (const [id, node] of plan.nodes.entries()) {
    const withLosses = reports
      .flatMap(({ nodes }) => nodes[id] ?? [])
      .filter(({ late, hasMiss }) => hasMiss || sum(late) > 0);
    if (withLosses.length > 0 && followsFilledGaps(plan, id)) return undefined;
    for (const generator of isKeyed(node) ? generatorsBefore(plan, id) : [])
      for (const { mostLateMs } of withLosses)
        boundMs = Math.max(boundMs, generator.type === 'bounded' ? generator.lagMs + mostLateMs : Number.NaN);
  }
  return boundMs > 0 && Number.isFinite(boundMs) ? roundUpDuration(boundMs) : undefined;
}

/** An empty window goes out only when its gap ends, so it is behind any watermark. */
function followsFilledGaps(plan: Plan, id: number): boolean {
  return inputsOf(plan.nodes[id]).some(({ node }) => {
    const before = plan.nodes[node];
    if (before.kind === 'watermarks') return false;
    return (before.kind === 'window' && before.spec.mostEmptyWindows !== undefined) || followsFilledGaps(plan, node);
  });
}

/** The generators whose watermarks reach the node. */
function generatorsBefore(plan: Plan, id: number): GeneratorSpec[] {
  const node = plan.nodes[id];
  if ('timing' in node) return node.timing ? [node.timing.channel.generator] : [];
  const ports = 'edges' in node ? timedEdgesOf(node).map(({ from }) => from) : inputsOf(node);
  return ports.flatMap((port) => generatorsBefore(plan, markOriginOf(plan, port.node)));
}

/** Whether what leaves the port reaches an output, other than the one that the host `discards`. */
function isKept(plan: Plan, port: Port, discards: string | undefined): boolean {
  return readersOf(plan, port).some(({ node }) => {
    const reader = plan.nodes[node];
    if (reader.kind === 'output') return reader.name !== discards;
    return portsInUse(plan, node).some((name) => isKept(plan, { node, name }, discards));
  });
}

/** The late records that nothing keeps. A live run asks after each epoch, so this makes no list while there are none. */
export function droppedCountOf(plan: Plan, reports: readonly Report[], discards: string | undefined): number {
  let count = 0;
  for (const { nodes } of reports)
    for (let node = 0; node < nodes.length; node++) {
      const late = nodes[node]?.late;
      for (let input = 0; late && input < late.length; input++) {
        // A late version of a table still serves the records after it.
        if (late[input] === 0 || (plan.nodes[node].kind === 'asOfJoin' && input === TABLE_INPUT)) continue;
        if (!isKept(plan, { node, name: latePort(input) }, discards)) count += late[input];
      }
    }
  return count;
}

/** Whether the job's input can be all there, so that it could do without watermarks. */
export function canBeComplete(plan: Plan): boolean {
  return nodesOfKind(plan, 'source').every(
    ([, { origin }]) => origin.type === 'bytes' && !(origin.options.follow || origin.kafka),
  );
}

export function isLateAdvice(warning: string): boolean {
  return /^(?:So far )?[\d,]+ (?:% of the )?records? (?:was|were) late/.test(warning);
}

export function lateAdvice(
  plan: Plan,
  reports: readonly Report[],
  { read, late, droppedCount }: Pick<Stats, 'read' | 'late'> & { readonly droppedCount: number },
  splits: readonly Split[],
): string | undefined {
  if (droppedCount === 0 && late < Math.max(FEWEST_KEPT, read * LARGE_SHARE)) return undefined;
  const count = droppedCount || late;
  const share =
    late === count && late >= read * LARGE_SHARE ? `${Math.round((late / read) * 100)} % of the records` : undefined;
  const subject = share ?? `${count.toLocaleString('en')} ${count === 1 ? 'record' : 'records'}`;
  const loss = `${subject} ${!share && count === 1 ? 'was' : 'were'} late${droppedCount > 0 ? ' and dropped' : ''}`;
  const rises = sum(reports.flatMap(({ nodes }) => nodes.flatMap((node) => node?.lateRises ?? [])));
  const isNewestFirst = late >= FEWEST_KEPT && late * 2 >= read && rises <= late * MOST_RISING_SHARE;
  const cause = isNewestFirst ? ': the input looks sorted newest first' : futureCauseOf(splits);
  return `${loss}${cause ?? ''}. ${curesOf(plan, reports, !share && count === 1 ? 'it' : 'them all')}`;
}

export function hasMisses(reports: readonly Report[]): boolean {
  return reports.some(({ nodes }) => nodes.some((node) => node?.hasMiss));
}

/** For records that do not count as late, although a sliding window or a session has gone without them. */
export function missAdvice(plan: Plan, reports: readonly Report[]): string | undefined {
  if (!hasMisses(reports)) return undefined;
  return `Records came out of order after a sliding window or session of theirs had closed, so its result lacks them. ${curesOf(plan, reports, 'them all')}`;
}

/** Only a time that has not come yet is evidence of a wrong clock. A long bound is none, since exports come in any order. */
function futureCauseOf(splits: readonly Split[]): string | undefined {
  const early = splits.find(({ largestTimeMs }) => largestTimeMs > Date.now() + DAY_MS);
  return (
    early &&
    `: ${early.name} has a time in the far future, ${displayTime(early.largestTimeMs)}, which ${isFlagJob() ? '--max-jump or --max-ahead' : 'withFutureGuard'} would reject`
  );
}

function curesOf(plan: Plan, reports: readonly Report[], them: string): string {
  const hasLate = (id: number): boolean => reports.some(({ nodes }) => sum(nodes[id]?.late ?? []) > 0);
  if (plan.nodes.some((_, id) => hasLate(id) && followsFilledGaps(plan, id)))
    return 'An empty window of fillGaps goes out only when its gap ends, which is behind the watermark. Fill the gaps in the last step, or give the later window an allowed lateness as long as the gaps.';
  const boundMs = boundThatKeepsAllMs(plan, reports);
  if (boundMs === undefined) return `A watermark that waits longer, or allowed lateness, would have kept ${them}.`;
  const complete = canBeComplete(plan)
    ? `, and so would ${setting('--complete')}, which is for an input that is all there`
    : '';
  return `${boundSetting(boundMs)} would have kept ${them}${complete}.`;
}

/** How the user would ask for this out-of-orderness. */
export function boundSetting(boundMs: number): string {
  const bound = formatDuration(boundMs);
  return settingTo('--out-of-orderness', bound, `forBoundedOutOfOrderness('${bound}')`);
}
