/*
 * Tells an operator which channel each of its rows came from, and how far the row lagged there. Only the generator knows
 * that, and only the operator knows that the row is late. So in a run with a report, every edge carries two more number
 * columns. Functions make their batches anew and drop those, so each stage remembers the rows that it began with, and
 * finds a row among them again by its ordinal.
 */

import { type Batch, batchOf, type Columns, TIME } from '../../../data/batch.js';
import type { FrameLayout } from '../../../data/frame.js';
import { Float64List } from '../../../data/lists.js';
import { findOrdinal, type Ordinals, singleOrdinal } from '../../../data/ordinals.js';
import { demandOf } from '../../../plan/demand.js';
import { inputsOf, type Plan } from '../../../plan/plan.js';
import { sourceLayoutOf } from '../../../plan/topology.js';
import type { ChannelRef } from '../../samples.js';
import type { Consumer } from '../context.js';

const CHANNELS_OF_NODE = 2 ** 32;

/** A channel as one number. */
export function channelCodeOf({ node, channel }: ChannelRef): number {
  return node * CHANNELS_OF_NODE + channel;
}

export function channelOfCode(code: number): ChannelRef {
  return { node: Math.floor(code / CHANNELS_OF_NODE), channel: code % CHANNELS_OF_NODE };
}

/** For each of some rows, the code of its channel and its lag. Both are NaN for a row that no generator has seen. */
export interface Origins {
  readonly channels: Float64Array;
  readonly lagsMs: Float64Array;
}

function lastNumberColumnOf(plan: Plan): number {
  const columns = plan.nodes.flatMap((each, node) =>
    each.kind === 'source'
      ? sourceLayoutOf(plan, node, each).demand.columns
      : inputsOf(each).flatMap((_, input) => demandOf(plan, { node, input }).columns),
  );
  return Math.max(TIME, ...columns.flatMap(({ type, index }) => (type === 'number' || type === 'time' ? index : [])));
}

/** Whether the ordinal of `row` begins with that of `cause`, which is how a flatMap numbers what it makes. */
function stemsFrom(rows: Ordinals, row: number, causes: Ordinals, cause: number): boolean {
  for (let part = 0; part < causes.width; part++)
    if (rows.parts[row * rows.width + part] !== causes.parts[cause * causes.width + part]) return false;
  return true;
}

export class Provenance {
  readonly #channelColumn: number;
  readonly #lagColumn: number;
  /** By node: the rows that it has last passed on. They are valid until its stage has sent all that it makes of them. */
  readonly #latest: ({ readonly ordinals: Ordinals; readonly origins: Origins } | undefined)[] = [];

  constructor(plan: Plan) {
    this.#channelColumn = lastNumberColumnOf(plan) + 1;
    this.#lagColumn = this.#channelColumn + 1;
  }

  /** The layout of an edge, with the two columns. */
  widen(layout: FrameLayout): FrameLayout {
    return { ...layout, numbers: [...layout.numbers, this.#channelColumn, this.#lagColumn] };
  }

  /** Adds the two columns to the ones that are given. */
  attach({ numbers }: Columns, { channels, lagsMs }: Origins): void {
    numbers[this.#channelColumn] = channels;
    numbers[this.#lagColumn] = lagsMs;
  }

  /** Only for rows that have come over an edge, or have had theirs attached. */
  originsOf({ numbers }: Columns): Origins {
    return { channels: numbers[this.#channelColumn], lagsMs: numbers[this.#lagColumn] };
  }

  remember(node: number, ordinals: Ordinals, origins: Origins): void {
    if (ordinals.count > 0) this.#latest[node] = { ordinals, origins };
  }

  /** Passes on the batches of a generator, which have their origins attached. */
  remembering(node: number, next: Consumer): Consumer {
    return (batch) => {
      this.remember(node, batch.ordinals, this.originsOf(batch));
      next(batch);
    };
  }

  /** Gives the two columns to rows that are, or were made of, the latest of `node`. */
  restore(node: number, batch: Batch): Batch {
    if (batch.ordinals.count === 0) return batch;
    const restored = batchOf(batch.ordinals, batch.marks, { ...batch, numbers: batch.numbers.slice() });
    this.attach(restored, this.#find(node, batch.ordinals));
    return restored;
  }

  #find(node: number, rows: Ordinals): Origins {
    const latest = this.#latest[node];
    if (latest?.ordinals === rows) return latest.origins;
    const channels = new Float64Array(rows.count).fill(Number.NaN);
    const lagsMs = channels.slice();
    if (!latest) return { channels, lagsMs };
    const { ordinals: causes, origins } = latest;
    let cause = findOrdinal(causes, 0, singleOrdinal(...rows.parts.subarray(0, causes.width)), 0);
    for (let row = 0; row < rows.count; row++) {
      while (cause < causes.count && !stemsFrom(rows, row, causes, cause)) cause++;
      if (cause === causes.count) break;
      channels[row] = origins.channels[cause];
      lagsMs[row] = origins.lagsMs[cause];
    }
    return { channels, lagsMs };
  }
}

/** Takes the origins through a stage that passes on the very rows that it receives. */
export class OriginsRelay {
  readonly #channels = new Float64List();
  readonly #lagsMs = new Float64List();

  constructor(
    private readonly provenance: Provenance,
    private readonly node: number,
  ) {}

  /** Call for the rows that the stage adds to its next batch. */
  add(batch: Batch, from: number, to: number): void {
    const { channels, lagsMs } = this.provenance.originsOf(batch);
    for (let row = from; row < to; row++) {
      this.#channels.push(channels[row]);
      this.#lagsMs.push(lagsMs[row]);
    }
  }

  /** Call with the ordinals of that batch, before it is passed on. */
  finish(ordinals: Ordinals): void {
    this.provenance.remember(this.node, ordinals, { channels: this.#channels.take(), lagsMs: this.#lagsMs.take() });
  }
}
