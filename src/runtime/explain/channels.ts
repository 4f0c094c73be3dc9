import { TABLE_INPUT } from '../../operators/joins/as-of-join.js';
import { isKeyed, labelOf, type Plan, type Timing, timedEdgesOf } from '../../plan/plan.js';
import { markOriginOf, stageOf } from '../../plan/topology.js';
import { END_OF_TIME, START_OF_TIME } from '../../time/marks.js';
import type { ChannelView } from '../../time/watermark-barrier.js';
import { ByteSplit } from '../coordinator/input/byte-split.js';
import type { Split } from '../coordinator/input/split.js';
import type { Inspection } from '../inspection.js';
import type { ChannelExplanation, ChannelState } from './explanation.js';

const QUIET_AFTER_MS = 1000;

/** A run at one moment. */
export interface Situation {
  readonly plan: Plan;
  readonly splits: readonly Split[];
  /** By worker. */
  readonly inspections: readonly Inspection[];
  /** To be added to every time of quiet. */
  readonly uncountedMs: number;
  /** Set while the job takes no input, with the output whose reader is behind if that is why. */
  readonly backPressure: { readonly output: string | undefined } | undefined;
}

/** A channel, with what it takes to say what would help. */
export interface Channel extends ChannelExplanation {
  /** How its records come to it. */
  readonly kind: 'file' | 'live' | 'log' | 'rebalance' | 'hash';
  readonly timing: Timing | undefined;
  /** Set if the channel feeds only an input that an option could free the operator from waiting for. */
  readonly feeds?: 'table' | 'broadcast' | undefined;
  /** Why it is unreachable. */
  readonly outageReason?: string | undefined;
}

type Found = Pick<Channel, 'name' | 'quietMs' | 'records' | 'via' | 'kind' | 'timing' | 'feeds' | 'outageReason'> &
  ChannelView & { readonly isPaused: boolean };

/** Whether the records that reach a worker's generator were dealt out by their keys. */
function isDealtByKey(plan: Plan, id: number): boolean {
  const receiver = plan.nodes[stageOf(plan, id)];
  return (
    'edges' in receiver &&
    receiver.edges.some(
      ({ routing, from }) => routing.type === 'key' || (routing.type === 'forward' && isDealtByKey(plan, from.node)),
    )
  );
}

/** The splits and generators upstream of a receiver, through any number of other receivers. */
function findChannels(
  situation: Situation,
  id: number,
  via: readonly string[],
  feedsDownstream?: Channel['feeds'],
): Found[] {
  const { plan, splits, inspections } = situation;
  const receiver = plan.nodes[id];
  return ('edges' in receiver ? timedEdgesOf(receiver) : []).flatMap(({ from, routing }, input) => {
    const isTable = receiver.kind === 'asOfJoin' && input === TABLE_INPUT;
    const feeds = isTable ? 'table' : routing.type === 'broadcast' ? 'broadcast' : feedsDownstream;
    const originId = markOriginOf(plan, from.node);
    const origin = plan.nodes[originId];
    if (!('timing' in origin))
      return findChannels(situation, originId, isKeyed(origin) ? [...via, labelOf(plan, originId)] : via, feeds);
    const own = splits.filter(({ source }) => source === originId);
    const generators = plan.nodes.filter(({ kind }) => kind === 'watermarks');
    return (inspections[0][id]?.channels?.[input] ?? []).map((view, index): Found => {
      const common = { ...view, via, feeds, timing: origin.timing };
      if (origin.kind === 'source') return { ...common, ...ofSplit(own[index], view) };
      const { recordCount: records = 0, quietMs = 0 } = inspections[index][originId]?.generator ?? {};
      const name = `worker ${index}${generators.length > 1 ? ` of ${labelOf(plan, originId)}` : ''}`;
      return {
        ...common,
        name,
        records,
        quietMs,
        isPaused: false,
        kind: isDealtByKey(plan, originId) ? 'hash' : 'rebalance',
      };
    });
  });
}

function ofSplit(
  split: Split,
  view: ChannelView,
): Pick<Found, 'name' | 'records' | 'quietMs' | 'isPaused' | 'kind' | 'watermarkMs' | 'outageReason'> {
  const { name, recordCount: records, quietMs, isLive, resumed } = split;
  // The barrier may know only a floor for all files together.
  const watermarkMs =
    split instanceof ByteSplit && !isLive ? Math.max(split.watermarkMs, view.watermarkMs) : view.watermarkMs;
  const kind = split instanceof ByteSplit && split.input.lookAgain ? 'log' : isLive ? 'live' : 'file';
  const outageReason = split instanceof ByteSplit ? split.input.outageReason : undefined;
  return { name, records, quietMs, watermarkMs, isPaused: resumed !== undefined, kind, outageReason };
}

function stateOf(found: Found, isBehind: boolean, { backPressure }: Situation): ChannelState {
  if (found.outageReason !== undefined && found.status !== 'ended') return 'unreachable';
  if (found.status !== 'active') return found.status;
  if (found.isPaused) return 'paused';
  if (backPressure?.output !== undefined || (backPressure && found.kind !== 'file')) return 'back-pressured';
  if (found.kind !== 'file' && found.records === 0) return 'silent';
  if (found.kind !== 'file' && found.quietMs >= QUIET_AFTER_MS) return 'quiet';
  return isBehind ? 'slow' : 'flowing';
}

export function channelsOf(situation: Situation, id: number): Channel[] {
  const all = findChannels(situation, id, []).map((found) => ({
    ...found,
    quietMs: found.quietMs + situation.uncountedMs,
  }));
  const lowestMs = all.reduce(
    (lowest, each) => (each.isCounted ? Math.min(lowest, each.watermarkMs) : lowest),
    END_OF_TIME,
  );
  const leadingMs = all.reduce(
    (leading, each) => (each.status === 'ended' ? leading : Math.max(leading, each.watermarkMs)),
    START_OF_TIME,
  );
  return all.map((found) => {
    const { name, watermarkMs: watermark, quietMs, records, via, kind, timing, feeds, outageReason } = found;
    const holds = found.isCounted && watermark === lowestMs;
    const behindMs = watermark < leadingMs ? leadingMs - watermark : 0;
    return {
      name,
      watermark,
      behindMs,
      state: stateOf(found, holds && behindMs > 0, situation),
      quietMs,
      records,
      holds,
      via,
      kind,
      timing,
      feeds,
      outageReason,
    };
  });
}
