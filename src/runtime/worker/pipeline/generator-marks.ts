import { type Marks, MarksBuilder } from '../../../data/batch.js';
import { AFTER_ALL, NO_PATHS, type Paths, singlePath } from '../../../data/paths.js';

/** An epoch's ticks come before its signals, and those before any record. */
export const TICK_PATH = singlePath(Number.NEGATIVE_INFINITY, -AFTER_ALL);
export const signalPath = (index: number): Paths => singlePath(Number.NEGATIVE_INFINITY, 1 + index - AFTER_ALL);

const CHANNEL_STRIDE = 2 ** 24;

/** Collects what generators say, and gives each mark its path. */
export class GeneratorMarks {
  readonly #marks: MarksBuilder;
  #cause = NO_PATHS;
  #causeIndex = 0;
  #count = 0;

  constructor(pathWidth: number) {
    this.#marks = new MarksBuilder(pathWidth);
  }

  /** What is said from now on is an effect of this event. */
  follow(cause: Paths, index: number): void {
    this.#cause = cause;
    this.#causeIndex = index;
    this.#count = 0;
  }

  /**
   * A mark comes after all that its cause leads to. Copies of a channel on several workers speak at the same tick, so
   * their marks must compare alike: by kind at least, and of their offers the highest first, which silences the rest.
   */
  add(channel: number, kind: number, watermarkMs: number): void {
    const { paths } = this.#marks;
    this.#count = Math.max(this.#count + 1, kind + 1);
    paths.push(this.#cause, this.#causeIndex, Number.POSITIVE_INFINITY);
    paths.setFromEnd(2, AFTER_ALL + channel * CHANNEL_STRIDE + this.#count);
    paths.setFromEnd(1, -watermarkMs);
    this.#marks.pushFields(kind, channel, watermarkMs);
  }

  take(): Marks {
    return this.#marks.take();
  }
}
