import { setImmediate } from 'node:timers';
import { MarkKind } from '../../../time/marks.js';
import { Queue } from '../../../transport/queue.js';
import type { Signal } from '../../protocol.js';
import { defer } from '../deferred.js';
import { type Ending, settle } from '../ending.js';
import type { Epochs } from '../epochs.js';
import type { RunLifecycle } from '../run-lifecycle.js';
import { PushedSplit } from './pushed-split.js';

/**
 * The way in for what the host writes. It tells writers when to wait, and turns them away once the run is closing.
 *
 * Writers that wait go on one at a time, in the order in which they began to wait, and each may then fill a batch. If all went
 * on at once, the first would fill every batch.
 */
export class Writers {
  readonly splits: readonly PushedSplit[];
  /** Set once the run has ended, or is stopping at a checkpoint. */
  isClosed = false;
  /**
   * The split that has filled a batch or found no room. All writers must wait for as long as it is set. It has just had its turn,
   * so it joins the queue only after those that it has kept waiting.
   */
  #filler: PushedSplit | undefined;
  readonly #waiting = new Queue<PushedSplit>();
  #isTurnUnderWay = false;
  /** Of the batch that may be written between two steps. The clock may cut that into epochs, none of which is full. */
  #recordsLeft: number;

  constructor(
    private readonly lifecycle: RunLifecycle,
    private readonly epochs: Epochs,
    private readonly wake: () => void,
  ) {
    this.splits = lifecycle.splits.filter((split) => split instanceof PushedSplit);
    this.#recordsLeft = lifecycle.settings.batchRecords;
  }

  /** Returns a promise if the writer should wait. Throws if the record cannot be taken. */
  write(split: PushedSplit, record: unknown, timeMs: number): Promise<void> | undefined {
    if (split.hasEnded || this.isClosed) throw this.#closedError(split);
    const { epochs } = this;
    // Waiting after a full batch, even when there is room, gives the host's event loop its turn.
    const isBatchFull = epochs.write(split, record, timeMs);
    if (isBatchFull || --this.#recordsLeft <= 0 || epochs.inFlight.wasFull) this.#askToWait(split);
    if (split.resumed) return split.resumed.promise;
    return this.#filler ? this.#turnOf(split) : undefined;
  }

  /** Call when a writer begins. It may keep the thread for a while before those of the other splits can begin. */
  expectWrites(): void {
    for (const split of this.splits) split.isBeingWritten = true;
  }

  signalSplit(split: PushedSplit, kind: MarkKind, watermarkMs = 0): void {
    if (kind === MarkKind.End && (split.hasEnded || this.isClosed)) return;
    if (split.hasEnded || this.isClosed) throw this.#closedError(split);
    this.signal({ node: split.source, channel: split.index, kind, watermarkMs });
    if (kind === MarkKind.End) {
      split.hasEnded = true;
      split.setPaused(false);
      split.close(split.endedError);
    } else if (kind === MarkKind.Watermark) split.shared.ceilingMs = Math.max(split.shared.ceilingMs, watermarkMs);
  }

  signal(signal: Signal): void {
    this.epochs.signal(signal);
    this.wake();
  }

  /** Call after each step. */
  resumeIfRoom(): void {
    this.#recordsLeft = this.lifecycle.settings.batchRecords;
    if (!(this.#filler || this.#waiting.length > 0) || !this.epochs.inFlight.hasRoom) return;
    if (this.#filler?.turn) this.#waiting.push(this.#filler);
    this.#filler = undefined;
    if (this.#isTurnUnderWay) return;
    let split = this.#waiting.shift();
    // A writer that does not await may have got into the queue twice.
    while (split && !split.turn) split = this.#waiting.shift();
    if (!split) return;
    this.epochs.countTime();
    split.turn?.resolve();
    split.turn = undefined;
    split.isBeingWritten = true;
    if (this.#waiting.length === 0) return;
    // Several steps may follow each other before the writer gets the thread.
    this.#isTurnUnderWay = true;
    setImmediate(() => {
      this.#isTurnUnderWay = false;
      this.wake();
    });
  }

  /** Throws, and changes nothing, if a checkpoint cannot hold one of the positions. */
  suspend(): void {
    if (this.isClosed) return;
    for (const split of this.splits) split.copyPosition();
    for (const split of this.splits) split.freezePosition();
    this.isClosed = true;
  }

  close(ending: Ending): void {
    this.isClosed = true;
    for (const split of this.splits) {
      settle(split.turn, ending);
      settle(split.resumed, ending);
      split.close(ending === 'finished' ? split.endedError : ending.error);
    }
  }

  #closedError(split: PushedSplit): unknown {
    const { ending } = this.lifecycle;
    return typeof ending === 'object' ? ending.error : split.endedError;
  }

  #turnOf(split: PushedSplit): Promise<void> {
    if (!split.turn) {
      this.epochs.countTime();
      split.turn = defer();
      if (split !== this.#filler) this.#waiting.push(split);
    }
    return split.turn.promise;
  }

  #askToWait(split: PushedSplit): void {
    this.#filler ??= split;
    this.wake();
    if (this.epochs.inFlight.isOverdrawn) throw this.#failOverdrawn(split);
  }

  #failOverdrawn({ name }: PushedSplit): Error {
    const error = new RangeError(
      `More than ${this.lifecycle.settings.maxUnawaitedBytes} bytes were written to ${name} while the job was asking to wait. Await each write, use writeAll, or raise maxUnawaitedBytes.`,
    );
    this.lifecycle.fail(error);
    return error;
  }
}
