import { EMPTY_BATCH } from '../../../data/batch.js';
import { ROOT_WIDTH } from '../../../data/ordinals.js';
import { messageOf } from '../../../errors.js';
import type { Mesh } from '../../../transport/mesh.js';
import { type Rejection, textOfRecord } from '../../rejection.js';
import type { Collector } from '../output/collector.js';
import type { Load } from './dealer.js';
import type { PushedSplit } from './pushed-split.js';

const MOST_BATCH_BYTES = 1 << 20;

/** The records that have been written since the last epoch was cut, in the order of their arrival. */
export class PushFeed {
  /** How many records have been turned away here, before they reached a worker. */
  rejectedCount = 0;
  #arrivals = 0;
  readonly #pending = new Set<PushedSplit>();
  readonly #rejections = new Map<number, { ordinals: number[]; records: Rejection[] }>();

  constructor(private readonly batchRecords: number) {}

  get isEmpty(): boolean {
    return this.#arrivals === 0;
  }

  nextArrival(): number {
    return this.#arrivals++;
  }

  /** Returns whether a batch is now full. A record that cannot cross threads is rejected, and also throws. */
  add(split: PushedSplit, record: unknown, timeMs: number): boolean {
    const arrival = this.#arrivals++;
    if (split.pendingCount === 0) this.#pending.add(split);
    try {
      const reason = split.add(record, timeMs, arrival);
      if (reason !== undefined) this.#reject(split, arrival, record, reason);
    } catch (error) {
      throw this.#rejectUnsendable(split, arrival, record, error);
    }
    return this.#arrivals >= this.batchRecords || split.pendingBytes >= MOST_BATCH_BYTES;
  }

  /** The splits that have records here have not been quiet. */
  noteActivity(): void {
    for (const split of this.#pending) split.quietMs = 0;
  }

  /** Sends everything as part of the given epoch. Adds the workers that get any to `fed`, and returns the bytes. */
  send(epoch: number, mesh: Mesh, collector: Collector, load: Load, fed: Set<number>): number {
    let byteCount = 0;
    for (const split of this.#pending) {
      if (split.pendingCount > 0) byteCount += split.send(mesh, load, fed);
    }
    this.noteActivity();
    for (const [source, { ordinals, records }] of this.#rejections) {
      const batch = {
        ...EMPTY_BATCH,
        ordinals: { count: records.length, width: ROOT_WIDTH, parts: Float64Array.from(ordinals) },
        values: [records],
      };
      const frame = collector.rejectionCodec.encode(batch, epoch);
      byteCount += frame.length;
      collector.receiveFrame(undefined, source, frame);
    }
    this.#pending.clear();
    this.#rejections.clear();
    this.#arrivals = 0;
    return byteCount;
  }

  #rejectUnsendable(split: PushedSplit, arrival: number, record: unknown, cause: unknown): Error {
    this.#reject(split, arrival, record, messageOf(cause));
    return new TypeError(`Record ${split.writtenCount} of ${split.name} is rejected: ${messageOf(cause)}.`, { cause });
  }

  #reject({ source, name, writtenCount }: PushedSplit, arrival: number, record: unknown, reason: string): void {
    const known = this.#rejections.get(source) ?? { ordinals: [], records: [] };
    known.ordinals.push(arrival, writtenCount - 1);
    known.records.push({ source: name, line: writtenCount, reason, text: textOfRecord(record) });
    this.#rejections.set(source, known);
    this.rejectedCount++;
  }
}
