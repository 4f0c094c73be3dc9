/*
 * Where a worker that has slept finds the watermarks that it has missed. In an epoch that leaves workers out, one member
 * writes down each channel's watermark. The largest is all that a sleeper needs, since any other news wakes everyone.
 *
 * Even and odd epochs have a page each, so that one can be written while the page of the epoch before is read. It needs
 * no atomics: the writer reports afterwards, and the next epoch is cut only then.
 *
 *   float64  by page, edge and channel: the watermark
 */

import type { Plan } from '../../plan/plan.js';

/** For the partitions that a topic gains. Any beyond these wakes everyone with each watermark. */
const SPARE_CHANNELS = 64;

/** How many edges the nodes before this one have. */
function edgesBefore({ nodes }: Plan, node: number): number {
  return nodes.slice(0, node).reduce((sum, each) => sum + ('edges' in each ? each.edges.length : 0), 0);
}

/** The part of the board for one receiver. */
export class WatermarkBoard {
  /** Channels from this number on have no place. */
  readonly channelLimit: number;
  readonly #watermarksMs: Float64Array;
  readonly #firstEdge: number;
  readonly #edgeCount: number;

  static createMemory(plan: Plan, mostChannels: number): SharedArrayBuffer {
    return new SharedArrayBuffer(2 * edgesBefore(plan, plan.nodes.length) * (mostChannels + SPARE_CHANNELS) * 8);
  }

  constructor(memory: SharedArrayBuffer, plan: Plan, node: number) {
    this.#watermarksMs = new Float64Array(memory);
    this.#firstEdge = edgesBefore(plan, node);
    this.#edgeCount = edgesBefore(plan, plan.nodes.length);
    this.channelLimit = this.#watermarksMs.length / (2 * this.#edgeCount);
  }

  write(epoch: number, input: number, channel: number, watermarkMs: number): void {
    this.#watermarksMs[this.#placeOf(epoch, input, channel)] = watermarkMs;
  }

  read(epoch: number, input: number, channel: number): number {
    return this.#watermarksMs[this.#placeOf(epoch, input, channel)];
  }

  #placeOf(epoch: number, input: number, channel: number): number {
    return ((epoch & 1) * this.#edgeCount + this.#firstEdge + input) * this.channelLimit + channel;
  }
}
