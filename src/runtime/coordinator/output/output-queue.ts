import { performance } from 'node:perf_hooks';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { UsageError } from '../../../errors.js';
import { Queue } from '../../../transport/queue.js';
import { type Deferred, defer } from '../deferred.js';
import type { Ending } from '../ending.js';
import { OutputPiece, type Results } from './output-piece.js';

/** With more than this waiting for a reader, it is given no more pieces, and no more input is let in. */
const HIGH_WATER_BYTES = 8 << 20;
const TURN_MS = 2;

/** A place between two epochs' records. */
interface Bookmark {
  readonly reached: Deferred<boolean>;
  readonly released: Promise<void> | undefined;
}

/** The records of one output, from when they are in order until they are read. */
export class OutputQueue {
  state: 'unread' | 'reading' | 'closed' = 'unread';
  bufferedBytes = 0;
  readonly #waiting = new Queue<OutputPiece | Bookmark>();
  #ending: Ending | undefined;
  #arrival: Deferred | undefined;
  #reportsFailure = false;

  constructor(
    readonly name: string,
    private readonly onRoom: () => void,
  ) {}

  /** Only a reader holds the job back: waiting for one that may never come would be a silent hang. */
  get isFull(): boolean {
    return this.state === 'reading' && this.bufferedBytes > HIGH_WATER_BYTES;
  }

  /** Whether a reader has got the error of a run that has failed, or is going to. */
  get tellsOfFailure(): boolean {
    return this.#reportsFailure || this.state === 'reading';
  }

  /** For a reader that throws the run's error to its caller, so that no warning need tell of it. */
  markFailureReported(): void {
    this.#reportsFailure = true;
  }

  add(piece: OutputPiece): void {
    if (this.state === 'closed') return;
    this.bufferedBytes += piece.byteLength;
    this.#waiting.push(piece);
    this.#arrival?.resolve();
  }

  /**
   * Resolves with true when the reader, having had all that is here now, comes back for more, and with false if it
   * leaves first. It gets no more until `released` resolves.
   */
  whenRead(released?: Promise<void>): Promise<boolean> {
    if (this.state === 'closed') return Promise.resolve(false);
    const reached = defer<boolean>();
    this.#waiting.push({ reached, released });
    this.#arrival?.resolve();
    return reached.promise;
  }

  /** A reader still gets what is here, and then the end or the error. */
  end(ending: Ending): void {
    this.#ending ??= ending;
    this.#arrival?.resolve();
  }

  /** The next records that are here, without waiting. Their event times are added to `timesMs`. */
  take(timesMs?: number[]): unknown[] {
    const wasFull = this.isFull;
    const records: unknown[] = [];
    for (
      let piece = this.#waiting.peek();
      piece instanceof OutputPiece && piece.moveTo(records, timesMs);
      piece = this.#waiting.peek()
    ) {
      this.bufferedBytes -= piece.byteLength;
      this.#waiting.shift();
    }
    if (wasFull && !this.isFull) this.onRoom();
    return records;
  }

  requireUnread(): void {
    if (this.state !== 'unread') throw new UsageError(`The output "${this.name}" can be read only once, by one loop.`);
  }

  /** The batches of `first` come before its own. Its own have no times unless `keepsTimes` is set, which costs a little. */
  async *batches(first?: AsyncIterable<Results>, keepsTimes = false): AsyncGenerator<Results, void> {
    this.requireUnread();
    this.state = 'reading';
    try {
      if (first) yield* first;
      for (let turnStartMs = performance.now(); this.#waiting.length > 0 || !this.#ending; ) {
        const next = this.#waiting.peek();
        if (!next) {
          this.#arrival = defer();
          await this.#arrival.promise;
        } else if (!(next instanceof OutputPiece)) {
          this.#waiting.shift();
          next.reached.resolve(true);
          await next.released;
        } else if (performance.now() - turnStartMs > TURN_MS) await nextTurn();
        else {
          const timesMs: number[] = [];
          yield { records: this.take(keepsTimes ? timesMs : undefined), timesMs };
          continue;
        }
        turnStartMs = performance.now();
      }
      if (this.#ending === 'finished') return;
      this.markFailureReported();
      throw this.#ending.error;
    } finally {
      this.state = 'closed';
      for (let left = this.#waiting.shift(); left; left = this.#waiting.shift())
        if (!(left instanceof OutputPiece)) left.reached.resolve(false);
      this.bufferedBytes = 0;
      this.onRoom();
    }
  }
}
