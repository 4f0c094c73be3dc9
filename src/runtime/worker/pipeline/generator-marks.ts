import { type Marks, MarksBuilder } from '../../../data/batch.js';
import { AFTER_ALL, NO_ORDINALS, type Ordinals, singleOrdinal } from '../../../data/ordinals.js';

/** An epoch's ticks come before its signals, and those before any record. */
export const TICK_ORDINAL = singleOrdinal(Number.NEGATIVE_INFINITY, -AFTER_ALL);
export const signalOrdinal = (index: number): Ordinals =>
  singleOrdinal(Number.NEGATIVE_INFINITY, 1 + index - AFTER_ALL);

const CHANNEL_STRIDE = 2 ** 24;

/** Collects what generators say, and gives each mark its ordinal. */
export class GeneratorMarks {
  readonly #marks: MarksBuilder;
  #cause = NO_ORDINALS;
  #causeIndex = 0;
  #count = 0;

  constructor(ordinalWidth: number) {
    this.#marks = new MarksBuilder(ordinalWidth);
  }

  /** What is said from now on is an effect of this event. */
  follow(cause: Ordinals, index: number): void {
    this.#cause = cause;
    this.#causeIndex = index;
    this.#count = 0;
  }

  /**
   * A mark comes after all that its cause leads to. Copies of a channel on several workers speak at the same tick, so
   * their marks must compare alike: by kind at least, and of their offers the highest first, which silences the rest.
   */
  add(channel: number, kind: number, watermarkMs: number): void {
    const { ordinals } = this.#marks;
    this.#count = Math.max(this.#count + 1, kind + 1);
    ordinals.push(this.#cause, this.#causeIndex, Number.POSITIVE_INFINITY);
    ordinals.setFromEnd(2, AFTER_ALL + channel * CHANNEL_STRIDE + this.#count);
    ordinals.setFromEnd(1, -watermarkMs);
    this.#marks.pushFields(kind, channel, watermarkMs);
  }

  take(): Marks {
    return this.#marks.take();
  }
}
