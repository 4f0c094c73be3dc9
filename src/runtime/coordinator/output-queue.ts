import { setImmediate as nextTurn } from 'node:timers/promises';
import { RECORD } from '../../data/batch.js';
import { decodeFrame } from '../../data/frame.js';
import { Int32List } from '../../data/lists.js';
import { branchPaths, mergePaths } from '../../data/paths.js';
import { UsageError } from '../../errors.js';
import { giveBack } from '../../transport/buffer-pool.js';
import { Queue } from '../../transport/queue.js';
import { RECORDS_ONLY } from '../protocol.js';
import { type Deferred, defer } from './deferred.js';

/** With more than this waiting for a reader, no more input is let in. */
const HIGH_WATER_BYTES = 8 << 20;
const MOST_IN_A_BATCH = 1024;
const TURN_MS = 2;

export interface Delivery {
  /** The stage that it came from, where an output has several. */
  readonly branch: number | undefined;
  readonly frame: Uint8Array;
}

/** One epoch's frames for an output, in order. Records are decoded only as they are read. */
class Parcel {
  readonly byteLength: number;
  readonly #batches;
  /** Triples of a batch's index and the bounds of a run in it. */
  readonly #runs = new Int32List();
  #run = 0;

  constructor(private readonly deliveries: readonly Delivery[]) {
    this.byteLength = deliveries.reduce((sum, { frame }) => sum + frame.buffer.byteLength, 0);
    this.#batches = deliveries.map(({ frame }) => decodeFrame(frame, RECORDS_ONLY).batch);
    const lists = deliveries.map(({ branch }, index) =>
      branch === undefined ? this.#batches[index].paths : branchPaths(this.#batches[index].paths, branch),
    );
    mergePaths(lists, (list, from, to) => {
      for (const number of [list, from, to]) this.#runs.push(number);
    });
  }

  /** Returns whether the parcel is used up, in which case its frames have been given back. */
  moveTo(records: unknown[]): boolean {
    const runs = this.#runs.items;
    for (; this.#run < this.#runs.length; this.#run += 3) {
      const values = this.#batches[runs[this.#run]].values[RECORD];
      while (runs[this.#run + 1] < runs[this.#run + 2]) {
        if (records.length === MOST_IN_A_BATCH) return false;
        records.push(values.at(runs[this.#run + 1]++));
      }
    }
    for (const { frame } of this.deliveries) giveBack(frame);
    return true;
  }
}

/** The records of one output, from the end of their epoch until they are read. */
export class OutputQueue {
  state: 'unread' | 'reading' | 'closed' = 'unread';
  bufferedBytes = 0;
  #parcels = new Queue<Parcel>();
  #ending: { readonly error: unknown } | 'finished' | undefined;
  #arrival: Deferred | undefined;

  constructor(
    readonly name: string,
    private readonly onRoom: () => void,
  ) {}

  /** Only a reader holds the job back: waiting for one that may never come would be a silent hang. */
  get isFull(): boolean {
    return this.state === 'reading' && this.bufferedBytes > HIGH_WATER_BYTES;
  }

  add(deliveries: readonly Delivery[]): void {
    if (this.state === 'closed') return;
    const parcel = new Parcel(deliveries);
    this.bufferedBytes += parcel.byteLength;
    this.#parcels.push(parcel);
    this.#arrival?.resolve();
  }

  /** A reader still gets what is here, and then the end or the error. */
  end(ending: { readonly error: unknown } | 'finished'): void {
    this.#ending ??= ending;
    this.#arrival?.resolve();
  }

  /** The next records that are here, without waiting. */
  take(): unknown[] {
    const wasFull = this.isFull;
    const records: unknown[] = [];
    for (let parcel = this.#parcels.peek(); parcel?.moveTo(records); parcel = this.#parcels.peek()) {
      this.bufferedBytes -= parcel.byteLength;
      this.#parcels.shift();
    }
    if (wasFull && !this.isFull) this.onRoom();
    return records;
  }

  async *batches(): AsyncGenerator<unknown[], void> {
    if (this.state !== 'unread') throw new UsageError(`The output "${this.name}" can be read only once, by one loop.`);
    this.state = 'reading';
    try {
      for (let turnStartMs = performance.now(); this.#parcels.length > 0 || !this.#ending; ) {
        if (this.#parcels.length === 0) {
          this.#arrival = defer();
          await this.#arrival.promise;
        } else if (performance.now() - turnStartMs > TURN_MS) await nextTurn();
        else {
          yield this.take();
          continue;
        }
        turnStartMs = performance.now();
      }
      if (this.#ending !== 'finished') throw this.#ending.error;
    } finally {
      this.state = 'closed';
      this.#parcels = new Queue();
      this.bufferedBytes = 0;
      this.onRoom();
    }
  }
}
