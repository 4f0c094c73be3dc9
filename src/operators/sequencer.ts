import { AFTER_ALL, NO_PATHS, type Paths, type PathsBuilder } from '../data/paths.js';

const WORKER_STRIDE = 2 ** 40;
/** How many parts an operator adds to the path of a cause. */
export const EFFECT_WIDTH = 2;

/**
 * Gives paths to what an operator puts out: the path of the cause, the time of the timer, and a count that starts from
 * the worker's number. Keys fire in the order of their workers, so this is the order that one worker would give.
 */
export class Sequencer {
  readonly pathWidth: number;
  #cause: Paths = NO_PATHS;
  #causeIndex = 0;
  #timerMs = 0;
  #count = 0;
  #markCount = 0;

  constructor(
    causeWidth: number,
    private readonly worker: number,
  ) {
    this.pathWidth = causeWidth + EFFECT_WIDTH;
  }

  /** What is put out from now on is an effect of this event. */
  follow(cause: Paths, index: number): void {
    this.#cause = cause;
    this.#causeIndex = index;
    this.#timerMs = Number.NEGATIVE_INFINITY;
    this.#count = this.worker * WORKER_STRIDE;
    this.#markCount = 0;
  }

  /** A timer that another one set for an earlier time runs at once, and so keeps that one's place. */
  reach(timerMs: number): void {
    if (timerMs > this.#timerMs) this.#timerMs = timerMs;
  }

  stampRow(paths: PathsBuilder): void {
    this.#stamp(paths, this.#timerMs, this.#count++);
  }

  stampRows(paths: PathsBuilder, count: number): void {
    this.stampRow(paths);
    paths.pushSuccessors(count - 1);
    this.#count += count - 1;
  }

  /** A mark that is passed on comes after all results of its cause, on every worker. */
  stampMark(paths: PathsBuilder): void {
    this.#stamp(paths, Number.POSITIVE_INFINITY, AFTER_ALL + this.#markCount++);
  }

  #stamp(paths: PathsBuilder, timerMs: number, count: number): void {
    paths.push(this.#cause, this.#causeIndex);
    paths.setFromEnd(2, timerMs);
    paths.setFromEnd(1, count);
  }
}
