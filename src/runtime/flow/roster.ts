/*
 * Which workers take part in an epoch. Waking a thread costs more than handling a hundred records, so a small epoch is
 * _sparse_: it calls only the workers that it has work for, which are its _members_.
 *
 *   - The coordinator calls the _feeders_: those that it gives input, or for which the clock has something due.
 *   - A member calls another worker when it sends it rows, or when the watermark passes something that the other has due.
 *
 * The other workers sleep through the epoch, and never hear of it. When they are next called they only look up the
 * watermarks (./watermark-board.ts). That cannot put anything out, or they would have been called.
 *
 * What a worker has due is known only between epochs. So an epoch is sparse only while no other is in flight.
 *
 *   int32    the first epoch since nothing was in flight; a count of calls; by worker, the last epoch that it was called to;
 *            by worker, the last that it has reported
 *   float64  by node and worker: the lowest watermark that has something due there
 *
 * The numbers of epochs wrap at 2^32 here; only their differences matter, and no worker sleeps through half that many.
 */

import { END_OF_TIME } from '../../time/marks.js';

const FIRST_IN_FLIGHT = 0;
const CALL_COUNT = 1;
const LAST_CALLS = 2;

const duesOffsetOf = (parallelism: number): number => ((LAST_CALLS + 2 * parallelism) * 4 + 7) & ~7;

export class Roster {
  /** The numbers of all workers. */
  readonly everyone: readonly number[];
  readonly #epochs: Int32Array;
  readonly #duesMs: Float64Array;

  /** Every worker starts as called to epoch 0. */
  static createMemory(parallelism: number, nodeCount: number): SharedArrayBuffer {
    const memory = new SharedArrayBuffer(duesOffsetOf(parallelism) + nodeCount * parallelism * 8);
    new Float64Array(memory, duesOffsetOf(parallelism)).fill(END_OF_TIME);
    new Int32Array(memory, (LAST_CALLS + parallelism) * 4, parallelism).fill(-1);
    return memory;
  }

  constructor(
    memory: SharedArrayBuffer,
    private readonly parallelism: number,
  ) {
    this.everyone = Array.from({ length: parallelism }, (_, worker) => worker);
    this.#epochs = new Int32Array(memory, 0, LAST_CALLS + 2 * parallelism);
    this.#duesMs = new Float64Array(memory, duesOffsetOf(parallelism));
  }

  /** It changes with every call, before the caller wakes anyone. */
  get callCount(): number {
    return Atomics.load(this.#epochs, CALL_COUNT);
  }

  /** For the coordinator, before it calls anyone to this epoch: all earlier ones have been handed over. */
  beginAnew(epoch: number): void {
    Atomics.store(this.#epochs, FIRST_IN_FLIGHT, epoch);
  }

  /** Calls the worker to the epoch, and to every earlier one that is in flight. Returns false if it had been called already. */
  call(worker: number, epoch: number): boolean {
    for (;;) {
      const last = Atomics.load(this.#epochs, LAST_CALLS + worker);
      if (((last - epoch) | 0) >= 0) return false;
      if (Atomics.compareExchange(this.#epochs, LAST_CALLS + worker, last, epoch) !== last) continue;
      Atomics.add(this.#epochs, CALL_COUNT, 1);
      return true;
    }
  }

  /** For an epoch in flight. A worker calls others before it tells how far it has come, so read this after hearing that. */
  membersOf(epoch: number): number[] {
    const members: number[] = [];
    for (let worker = 0; worker < this.parallelism; worker++) if (this.#isCalled(worker, epoch)) members.push(worker);
    return members;
  }

  /** Call once the report is in the ring. Returns whether it is the epoch's last, for which the coordinator must wake up. */
  noteReport(worker: number, epoch: number): boolean {
    const lastReports = LAST_CALLS + this.parallelism;
    Atomics.store(this.#epochs, lastReports + worker, epoch);
    for (let other = 0; other < this.parallelism; other++) {
      const hasReported = ((Atomics.load(this.#epochs, lastReports + other) - epoch) | 0) >= 0;
      if (!hasReported && this.#isCalled(other, epoch)) return false;
    }
    return true;
  }

  /** Whether the epoch is known to have been handed over. */
  isOver(epoch: number): boolean {
    return ((Atomics.load(this.#epochs, FIRST_IN_FLIGHT) - epoch) | 0) > 0;
  }

  /** Needs no atomics: the worker's report comes after this, and before any other thread relies on it. */
  setDue(node: number, worker: number, watermarkMs: number): void {
    this.#duesMs[node * this.parallelism + worker] = watermarkMs;
  }

  earliestDueMsOf(node: number): number {
    let earliestMs = END_OF_TIME;
    for (let worker = 0; worker < this.parallelism; worker++)
      earliestMs = Math.min(earliestMs, this.dueMsOf(node, worker));
    return earliestMs;
  }

  dueMsOf(node: number, worker: number): number {
    return this.#duesMs[node * this.parallelism + worker];
  }

  #isCalled(worker: number, epoch: number): boolean {
    return ((Atomics.load(this.#epochs, LAST_CALLS + worker) - epoch) | 0) >= 0;
  }
}
