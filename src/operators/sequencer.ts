import { KEY_GROUPS } from '../data/keys.js';
import { AFTER_ALL, NO_ORDINALS, type Ordinals, OrdinalsBuilder } from '../data/ordinals.js';

const WORKER_STRIDE = 2 ** 40;
/** More than the counts of all workers span. */
const RECORD_LEAD = KEY_GROUPS * WORKER_STRIDE;
/** How many parts an operator adds to the ordinal of a cause. */
export const EFFECT_WIDTH = 2;

/**
 * Gives ordinals to what an operator puts out: the ordinal of the cause, the time of the timer, and a count that starts from
 * the worker's number. Keys fire in the order of their workers, so this is the order that one worker would give.
 */
export class Sequencer {
  readonly ordinalWidth: number;
  #cause: Ordinals = NO_ORDINALS;
  #causeIndex = 0;
  #timerMs = 0;
  #count = 0;
  /** Taken off the count while records are handled that must come before the timers of their time. */
  #lead = 0;
  #markCount = 0;

  constructor(
    causeWidth: number,
    private readonly worker: number,
  ) {
    this.ordinalWidth = causeWidth + EFFECT_WIDTH;
  }

  /** Every row that has been stamped comes before this ordinal, and nothing that is still to be stamped does. */
  get next(): Ordinals {
    const ordinals = new OrdinalsBuilder(this.ordinalWidth);
    this.#stamp(ordinals, this.#timerMs, this.#count - this.#lead);
    return ordinals.take();
  }

  /** What is put out from now on is an effect of this event. */
  follow(cause: Ordinals, index: number): void {
    // Storing a young object in an old one costs a note to the garbage collector, and most causes share their list.
    if (cause !== this.#cause) this.#cause = cause;
    this.#causeIndex = index;
    this.#timerMs = Number.NEGATIVE_INFINITY;
    this.#count = this.worker * WORKER_STRIDE;
    this.#lead = 0;
    this.#markCount = 0;
  }

  /** A timer that another one set for an earlier time runs at once, and so keeps that one's place. */
  reach(timerMs: number): void {
    if (timerMs < this.#timerMs) return;
    this.#timerMs = timerMs;
    this.#lead = 0;
  }

  /** As `reach`, for records that have waited for this time. They come before its timers, whichever workers have those. */
  reachRecords(timeMs: number): void {
    this.#timerMs = timeMs;
    this.#lead = RECORD_LEAD;
  }

  stampRow(ordinals: OrdinalsBuilder): void {
    this.#stamp(ordinals, this.#timerMs, this.#count++ - this.#lead);
  }

  stampRows(ordinals: OrdinalsBuilder, count: number): void {
    this.stampRow(ordinals);
    ordinals.pushSuccessors(count - 1);
    this.#count += count - 1;
  }

  /** A mark that is passed on comes after all results of its cause, on every worker. */
  stampMark(ordinals: OrdinalsBuilder): void {
    this.#stamp(ordinals, Number.POSITIVE_INFINITY, AFTER_ALL + this.#markCount++);
  }

  #stamp(ordinals: OrdinalsBuilder, timerMs: number, count: number): void {
    ordinals.push(this.#cause, this.#causeIndex);
    ordinals.setFromEnd(2, timerMs);
    ordinals.setFromEnd(1, count);
  }
}
