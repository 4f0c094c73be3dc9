import { Heap, type HeapItem } from '../data/heap.js';
import { END_OF_TIME, MarkKind, type MarkListener, START_OF_TIME } from './marks.js';

export interface ChannelStatus {
  watermarkMs: number;
  status: 'active' | 'idle' | 'ended';
}

export interface ChannelView extends ChannelStatus {
  /** Whether it is part of the minimum. One that has come back from idleness is not until it has caught up. */
  readonly isCounted: boolean;
}

interface ChannelState extends ChannelStatus, HeapItem {}

/**
 * Combines the watermarks of channels by minimum, and tells its listener of each change as one channel would.
 *
 * It keeps the largest watermark of each channel, so copies of a generator that each saw part of a split can report
 * to the same channel. Idle and ended channels do not count. When only idle ones are left, the largest of them wins.
 */
export class WatermarkBarrier {
  watermarkMs = START_OF_TIME;
  readonly #channels: ChannelState[] = [];
  /** The channels that count in the minimum. */
  readonly #counted = new Heap<ChannelState>((left, right) => left.watermarkMs < right.watermarkMs);
  /** The channels that have fallen idle since all last were. The watermark has already reached those of the others. */
  readonly #newlyIdle = new Set<ChannelState>();
  #floorMs = START_OF_TIME;
  #activeCount = 0;
  #openCount = 0;

  /**
   * A channel that returns from idleness behind the combined watermark normally counts only once it has caught up.
   * With `waitsForReturning` it holds the watermark meanwhile, as an input of Flink's two-input operators does.
   */
  constructor(
    channelCount: number,
    private readonly listener: MarkListener,
    private readonly waitsForReturning = false,
  ) {
    while (this.#channels.length < channelCount) this.addChannel();
  }

  isCounted(channel: number): boolean {
    return this.#channels[channel].heapIndex >= 0;
  }

  watermarkMsOf(channel: number): number {
    return Math.max(this.#channels[channel].watermarkMs, this.#floorMs);
  }

  describe(): ChannelView[] {
    return this.#channels.map(({ status }, channel) => ({
      watermarkMs: this.watermarkMsOf(channel),
      status,
      isCounted: this.isCounted(channel),
    }));
  }

  /** Call on a new barrier. A channel without a saved state stays new. The listener hears nothing. */
  restore(watermarkMs: number, channels: readonly (ChannelView | undefined)[]): void {
    this.watermarkMs = watermarkMs;
    for (const [index, saved] of channels.entries()) {
      if (!saved) continue;
      const channel = Object.assign(this.#channels[index], { watermarkMs: saved.watermarkMs, status: saved.status });
      if (saved.isCounted) this.#counted.set(channel);
      else this.#counted.delete(channel);
      if (saved.status !== 'active') this.#activeCount--;
      if (saved.status === 'idle') this.#newlyIdle.add(channel);
      if (saved.status === 'ended') this.#openCount--;
    }
  }

  /** A new channel holds the watermark until it has passed it. Returns its index. */
  addChannel(): number {
    const channel: ChannelState = { watermarkMs: START_OF_TIME, status: 'active', heapIndex: -1 };
    this.#channels.push(channel);
    this.#counted.set(channel);
    this.#activeCount++;
    this.#openCount++;
    return this.#channels.length - 1;
  }

  /** Marks that change nothing, such as repeats and watermarks that do not rise, are ignored. */
  accept(channelIndex: number, kind: number, watermarkMs: number): void {
    const channel = this.#channels[channelIndex];
    if (channel.status === 'ended') return;
    if (kind === MarkKind.Watermark) this.#raise(channel, watermarkMs);
    else if (kind === MarkKind.Floor) this.raiseFloor(watermarkMs);
    else if (kind === MarkKind.Active) this.#activate(channel);
    else if (kind === MarkKind.Backlog) this.#waitFor(channel);
    else this.#withdraw(channel, kind === MarkKind.Idle ? 'idle' : 'ended');
  }

  /** Every channel has reached this watermark. */
  raiseFloor(watermarkMs: number): void {
    this.#floorMs = Math.max(this.#floorMs, watermarkMs);
    this.#advanceTo(watermarkMs);
  }

  #raise(channel: ChannelState, watermarkMs: number): void {
    if (watermarkMs <= channel.watermarkMs) return;
    this.#activate(channel);
    channel.watermarkMs = watermarkMs;
    if (channel.heapIndex >= 0 || watermarkMs >= this.watermarkMs) this.#counted.set(channel);
    this.#advanceToMinimum();
  }

  #activate(channel: ChannelState): void {
    if (channel.status !== 'idle') return;
    channel.status = 'active';
    if (this.waitsForReturning || channel.watermarkMs >= this.watermarkMs) this.#counted.set(channel);
    if (++this.#activeCount === 1) this.listener(MarkKind.Active, 0);
    this.#advanceToMinimum();
  }

  #waitFor(channel: ChannelState): void {
    this.#counted.set(channel);
    this.listener(MarkKind.Backlog, 0);
    this.#activate(channel);
  }

  #withdraw(channel: ChannelState, status: 'idle' | 'ended'): void {
    const wasActive = channel.status === 'active';
    channel.status = status;
    this.#counted.delete(channel);
    if (wasActive) this.#activeCount--;
    if (status === 'idle') this.#newlyIdle.add(channel);
    if (status === 'ended' && --this.#openCount === 0) {
      this.#advanceTo(END_OF_TIME);
      this.listener(MarkKind.End, 0);
    } else if (this.#activeCount > 0) this.#advanceToMinimum();
    else if (wasActive) {
      const idle = [...this.#newlyIdle].filter((each) => each.status === 'idle');
      this.#newlyIdle.clear();
      this.#advanceTo(idle.reduce((largest, each) => Math.max(largest, each.watermarkMs), START_OF_TIME));
      this.listener(MarkKind.Idle, 0);
    }
  }

  #advanceToMinimum(): void {
    const slowest = this.#counted.peek();
    if (slowest) this.#advanceTo(slowest.watermarkMs);
  }

  #advanceTo(watermarkMs: number): void {
    if (watermarkMs <= this.watermarkMs) return;
    this.watermarkMs = watermarkMs;
    this.listener(MarkKind.Watermark, watermarkMs);
  }
}
