/*
 * Works out the barriers that a changed job starts with. A receiver that is new, or has new inputs, has never heard the
 * channels before it, and one that is idle or has ended would never speak again. So each channel's state is taken from
 * whichever part of the checkpoint knows it.
 */

import { END_OF_TIME, START_OF_TIME } from '../../../time/marks.js';
import type { ChannelStatus, ChannelView } from '../../../time/watermark-barrier.js';
import type { Checkpoint, SavedWatermarks } from '../checkpoint.js';
import { isOperator, isReceiver, markOriginsOf } from './graph.js';
import type { Matching } from './matching.js';

/** By the channel's id. */
type Channels = Map<string, ChannelStatus>;
type SavedInput = SavedWatermarks['inputs'][number];

/** The id of a receiver's one channel. */
const ONLY = '';

/** By node of the present job. */
export function resumedWatermarksOf(
  checkpoint: Checkpoint,
  { present, savedIds }: Matching,
): (SavedWatermarks | undefined)[] {
  const heard = channelsByOrigin(checkpoint);
  /** By node: the channels that leave it. */
  const leaving: Channels[] = [];
  return present.map((node, id) => {
    const savedId = savedIds[id];
    const origins = markOriginsOf(present, id);
    if (!isReceiver(node)) {
      const before = origins.length > 0 ? combined([...leaving[origins[0]].values()]) : undefined;
      const unheard: Channels = new Map(before?.status === 'ended' ? [[ONLY, before]] : []);
      leaving[id] = (savedId !== undefined && heard[savedId]) || unheard;
      return undefined;
    }
    const own = savedId === undefined ? undefined : checkpoint.nodes[savedId].barriers;
    const savedOrigins = savedId === undefined ? [] : markOriginsOf(checkpoint.job, savedId);
    const ownInputs = origins.map((origin, input) =>
      savedOrigins[input] === savedIds[origin] ? own?.inputs[input] : undefined,
    );
    const inputs = origins.map((origin, input) => inputOf(leaving[origin], ownInputs[input]));
    const tops = inputs.map(({ watermarkMs, channels }) => ({
      status: combined([...channels.values()]).status,
      watermarkMs,
    }));
    const { watermarkMs: givenMs, status } = combined(tops);
    const ownMs = own && (isOperator(node) || ownInputs.every(Boolean)) ? own.watermarkMs : undefined;
    // An operator's watermark must not jump, or the windows in between would never fire.
    const watermarkMs = isOperator(node) ? (ownMs ?? givenMs) : Math.max(ownMs ?? givenMs, givenMs);
    leaving[id] = new Map([[ONLY, { watermarkMs, status }]]);
    const isFlat = node.kind === 'merge' || origins.length === 1;
    return { watermarkMs, inputs, top: isFlat ? undefined : tops.map((top) => viewOf(top)) };
  });
}

/** Whether nothing can raise the watermark any more, although it has not reached the end of time. */
export function isStranded({ watermarkMs, inputs }: SavedWatermarks): boolean {
  return (
    watermarkMs < END_OF_TIME && inputs.every(({ channels }) => combined([...channels.values()]).status === 'ended')
  );
}

function viewOf(channel: ChannelStatus, own?: ChannelView): ChannelView {
  return { ...channel, isCounted: channel.status === 'active' && (own?.status !== 'active' || own.isCounted) };
}

function inputOf(given: Channels, own: SavedInput | undefined): SavedInput {
  const channels = new Map([...given].map(([id, channel]) => [id, viewOf(channel, own?.channels.get(id))]));
  return {
    channels,
    watermarkMs: Math.max(combined([...given.values()]).watermarkMs, own?.watermarkMs ?? START_OF_TIME),
  };
}

/** What a barrier makes of these channels. Without any, it has heard nothing yet. */
function combined(channels: readonly ChannelStatus[]): ChannelStatus {
  const timesOf = (wanted: ChannelStatus['status']): number[] =>
    channels.filter(({ status }) => status === wanted).map(({ watermarkMs }) => watermarkMs);
  const [active, idle] = [timesOf('active'), timesOf('idle')];
  if (channels.length === 0) return { status: 'active', watermarkMs: START_OF_TIME };
  if (active.length > 0)
    return { status: 'active', watermarkMs: active.reduce((left, right) => Math.min(left, right)) };
  if (idle.length > 0) return { status: 'idle', watermarkMs: idle.reduce((left, right) => Math.max(left, right)) };
  return { status: 'ended', watermarkMs: END_OF_TIME };
}

/**
 * By node of the checkpoint. A generator does not save that it is idle, and may not have seen the rows of a file, while
 * format 1 also has barriers that never heard a mark. So the highest watermark counts, and so does any status but active.
 */
function channelsByOrigin({ job, nodes }: Checkpoint): (Channels | undefined)[] {
  const heard: (Channels | undefined)[] = [];
  const note = (origin: number, id: string, { watermarkMs, status }: ChannelStatus): void => {
    heard[origin] ??= new Map();
    const known = heard[origin].get(id) ?? { watermarkMs, status };
    heard[origin].set(id, {
      watermarkMs: Math.max(known.watermarkMs, watermarkMs),
      status: status === 'active' || known.status === 'ended' ? known.status : status,
    });
  };
  for (const [node, { generators = [], barriers }] of nodes.entries()) {
    for (const [id, { watermarkMs, hasEnded }] of generators)
      note(node, id, { watermarkMs, status: hasEnded ? 'ended' : 'active' });
    for (const [input, origin] of barriers ? markOriginsOf(job, node).entries() : [])
      for (const [id, channel] of barriers?.inputs[input].channels ?? []) note(origin, id, channel);
  }
  return heard;
}
