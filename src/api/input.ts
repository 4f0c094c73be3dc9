import type { Writable } from 'node:stream';
import { requireBoolean, requireOptions, UsageError } from '../errors.js';
import { defer, quietRejection } from '../runtime/coordinator/deferred.js';
import type { PushedSplit } from '../runtime/coordinator/input/pushed-split.js';
import type { Writers } from '../runtime/coordinator/input/writers.js';
import { MarkKind } from '../time/marks.js';
import type { FailureWatch } from './failure-watch.js';
import { feed } from './feeding.js';
import { type InputSink, nodeStreamOf, webStreamOf } from './input-streams.js';

const ACCEPTED = Promise.resolve();

export interface PipeOptions {
  /** Whether the input ends when the stream has all been written. Default true. A stream that fails never ends it. */
  readonly end?: boolean | undefined;
}

/** The writing end of an input, or of one of its splits. */
export class Input<in T> {
  readonly #writers: Writers;
  readonly #splits: readonly PushedSplit[];
  readonly #failure: FailureWatch | undefined;

  /** @internal `failure` hears of a `writeAll` that has told the host of the run's error. */
  constructor(writers: Writers, splits: readonly PushedSplit[], failure?: FailureWatch) {
    this.#failure = failure;
    this.#writers = writers;
    this.#splits = splits;
  }

  /** One of the input's splits, counted from 0. */
  split(index: number): Input<T> {
    // An input has all its splits in order, or else just one.
    const split = this.#splits.length === 1 ? this.#splits[0] : this.#splits.at(index);
    if (split && split.index === index) return new Input(this.#writers, [split], this.#failure);
    throw new UsageError(
      `The input ${this.#splits[0].shared.node.name} has no split ${index}. It has ${this.#splits.length}, counted from 0.`,
    );
  }

  /**
   * Takes a copy of the record at once, and resolves when the job is ready for more. `timeMs` is its event time, for a
   * strategy without a timestamp assigner.
   */
  write(record: T, timeMs = Number.NaN): Promise<void> {
    try {
      return this.#writers.write(this.#onlySplit, record, timeMs) ?? ACCEPTED;
    } catch (error) {
      return quietRejection(error);
    }
  }

  /**
   * Writes all records of an array, an iterable or a stream, as fast as the job takes them. The input stays open. If
   * the input or the run ends first, this rejects, and the stream is destroyed.
   */
  writeAll(records: Iterable<T> | AsyncIterable<T>): Promise<void> {
    const { promise, resolve, reject } = defer();
    try {
      const [writers, split] = [this.#writers, this.#onlySplit];
      writers.expectWrites();
      const { done, cancel } = feed(records, (record) => writers.write(split, record, Number.NaN));
      // An iterable finds out by its next write, and may have none left.
      if (Symbol.asyncIterator in records) {
        const forget = split.whenClosed((reason) => {
          reject(reason);
          cancel();
        });
        promise.then(forget, forget);
      }
      done.then(resolve, reject);
    } catch (error) {
      reject(error);
    }
    return this.#failure?.watched(promise) ?? promise;
  }

  /**
   * A Node stream that writes to the input. It fails if the input or the run ends first.
   *
   * @example
   * await pipeline(createReadStream('clicks.csv'), parse(), run.input('clicks').toWritable());
   */
  toWritable(options: PipeOptions = {}): Writable {
    return nodeStreamOf(this.#sinkFor(options, 'toWritable'));
  }

  /**
   * The same as a web stream.
   *
   * @example
   * await clicks.pipeTo(run.input('clicks').toWritableStream({ end: false }));
   */
  toWritableStream(options: PipeOptions = {}): WritableStream<T> {
    return webStreamOf(this.#sinkFor(options, 'toWritableStream'));
  }

  /**
   * The writer's own note of how far it has come, which every checkpoint keeps and a resumed run starts with. Set it
   * just before the write that it covers, with no `await` between the two.
   */
  get position(): unknown {
    return this.#onlySplit.position;
  }

  set position(position: unknown) {
    this.#onlySplit.position = position;
  }

  /** Offers a watermark, as the split's generator would. */
  emitWatermark(timeMs: number): void {
    if (typeof timeMs !== 'number' || Number.isNaN(timeMs))
      throw new UsageError(`A watermark must be a number of milliseconds, but it is ${timeMs}.`);
    this.#writers.signalSplit(this.#onlySplit, MarkKind.Watermark, timeMs);
  }

  /** Stops the split from holding the watermark back, until its own rises again. */
  markIdle(): void {
    this.#writers.signalSplit(this.#onlySplit, MarkKind.Idle);
  }

  /** Says that no more records will come. When all inputs have ended, every open window fires. */
  end(): void {
    for (const split of this.#splits) this.#writers.signalSplit(split, MarkKind.End);
  }

  #sinkFor(options: PipeOptions, caller: string): InputSink<T> {
    const endsInput =
      requireBoolean(requireOptions(options, caller, ['end']).end, `The option end of ${caller}`) ?? true;
    const [writers, split] = [this.#writers, this.#onlySplit];
    writers.expectWrites();
    return {
      write: (record) => writers.write(split, record, Number.NaN),
      finish: () => (endsInput ? this.end() : undefined),
      whenClosed: (listener) => split.whenClosed(listener),
    };
  }

  get #onlySplit(): PushedSplit {
    if (this.#splits.length === 1) return this.#splits[0];
    throw new UsageError(
      `The input ${this.#splits[0].shared.node.name} has ${this.#splits.length} splits. Choose one with split(index).`,
    );
  }
}
