import { type ReceivingNode, timedEdgesOf } from '../../../plan/plan.js';
import { markOriginOf } from '../../../plan/topology.js';
import { MarkKind, type MarkListener } from '../../../time/marks.js';
import { type ChannelView, WatermarkBarrier } from '../../../time/watermark-barrier.js';
import type { SavedWatermarks } from '../../checkpoint/checkpoint.js';
import type { WatermarkBoard } from '../../flow/watermark-board.js';
import { channelIdsOf } from '../channel-ids.js';
import type { WorkerContext } from '../context.js';

/** Combines the channels of all of a receiver's edges into one watermark. */
export class InputWatermarks {
  /** By input: the node that its marks come from, its barrier, and the index that each of its channels has there. */
  readonly #inputs: { readonly origin: number; readonly barrier: WatermarkBarrier; readonly indexes: number[] }[];
  readonly #top: WatermarkBarrier;

  constructor(
    private readonly context: WorkerContext,
    private readonly receiver: ReceivingNode,
    listener: MarkListener,
  ) {
    const counts = this.#channelIds.map(({ length }) => length);
    const countBefore = (input: number): number => counts.slice(0, input).reduce((sum, count) => sum + count, 0);
    // The channels of a union meet in one barrier. Each input of a join or a connect has its own, under a further one.
    const isFlat = receiver.kind === 'merge' || counts.length === 1;
    const top = isFlat
      ? new WatermarkBarrier(countBefore(counts.length), listener)
      : new WatermarkBarrier(counts.length, listener, true);
    this.#top = top;
    this.#inputs = counts.map((length, input) => {
      const first = isFlat ? countBefore(input) : 0;
      return {
        origin: markOriginOf(context.plan, receiver.edges[input].from.node),
        barrier: isFlat ? top : new WatermarkBarrier(length, (kind, ms) => top.accept(input, kind, ms)),
        indexes: Array.from({ length }, (_, channel) => first + channel),
      };
    });
  }

  /** The source has gained a split. */
  addSplit(source: number): void {
    for (const { origin, barrier, indexes } of this.#inputs) if (origin === source) indexes.push(barrier.addChannel());
  }

  accept(input: number, channel: number, kind: number, watermarkMs: number): void {
    const { barrier, indexes } = this.#inputs[input];
    barrier.accept(indexes[channel], kind, watermarkMs);
    // Such a join gets floors only where each holds for both its inputs (../../../plan/shortcuts.ts).
    if (kind === MarkKind.Floor && this.receiver.kind === 'asOfJoin')
      this.#inputs[1 - input].barrier.raiseFloor(watermarkMs);
  }

  isCounted(input: number, channel: number): boolean {
    const { barrier, indexes } = this.#inputs[input];
    return barrier.isCounted(indexes[channel]);
  }

  writeTo(board: WatermarkBoard, epoch: number): void {
    for (let input = 0; input < this.#inputs.length; input++) {
      const { barrier, indexes } = this.#inputs[input];
      for (let channel = 0; channel < Math.min(indexes.length, board.channelLimit); channel++)
        board.write(epoch, input, channel, barrier.watermarkMsOf(indexes[channel]));
    }
  }

  /** While the same channels count, the order in which they have risen makes no difference. */
  readFrom(board: WatermarkBoard, epoch: number): void {
    for (let input = 0; input < this.#inputs.length; input++) {
      for (let channel = 0; channel < Math.min(this.#inputs[input].indexes.length, board.channelLimit); channel++)
        if (this.isCounted(input, channel))
          this.accept(input, channel, MarkKind.Watermark, board.read(epoch, input, channel));
    }
  }

  get watermarkMs(): number {
    return this.#top.watermarkMs;
  }

  /** By input and channel. */
  describe(): ChannelView[][] {
    return this.#inputs.map(({ barrier, indexes }) => {
      const views = barrier.describe();
      return indexes.map((index) => views[index]);
    });
  }

  save(): SavedWatermarks {
    const ids = this.#channelIds;
    const inputs = this.describe().map((channels, input) => ({
      watermarkMs: this.#inputs[input].barrier.watermarkMs,
      channels: new Map(channels.map((channel, index) => [ids[input][index], channel])),
    }));
    const isFlat = this.#inputs[0].barrier === this.#top;
    return { watermarkMs: this.watermarkMs, inputs, top: isFlat ? undefined : this.#top.describe() };
  }

  restore({ watermarkMs, inputs, top }: SavedWatermarks): void {
    const views = this.#channelIds.map((ids, input) => {
      const saved = [...inputs[input].channels.values()];
      // A new channel of an input that has ended will never speak.
      const ended = saved.every(({ status }) => status === 'ended') ? saved[0] : undefined;
      return ids.map((id) => inputs[input].channels.get(id) ?? ended);
    });
    this.#top.restore(watermarkMs, top ?? views.flat());
    if (top)
      for (const [input, { barrier }] of this.#inputs.entries())
        barrier.restore(inputs[input].watermarkMs, views[input]);
  }

  get #channelIds(): string[][] {
    return timedEdgesOf(this.receiver).map(({ from }) =>
      channelIdsOf(this.context, markOriginOf(this.context.plan, from.node)),
    );
  }
}
