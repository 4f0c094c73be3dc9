import { MarkKind } from '../../../time/marks.js';
import type { Signal } from '../../protocol.js';
import { type Deferred, defer } from '../deferred.js';
import { type Ending, settle } from '../ending.js';
import type { Epochs } from '../epochs.js';
import type { RunLifecycle } from '../run-lifecycle.js';
import { PushedSplit } from './pushed-split.js';

/** The way in for what the host writes. It tells writers when to wait, and turns them away once the run is closing. */
export class Writers {
  readonly splits: readonly PushedSplit[];
  /** Set once the run has ended, or is stopping at a checkpoint. */
  isClosed = false;
  /** What writers wait for when a batch has filled or there is no room. */
  #room: Deferred | undefined;

  constructor(
    private readonly lifecycle: RunLifecycle,
    private readonly epochs: Epochs,
    private readonly wake: () => void,
  ) {
    this.splits = lifecycle.splits.filter((split) => split instanceof PushedSplit);
  }

  /** Returns a promise if the writer should wait. Throws if the record cannot be taken. */
  write(split: PushedSplit, record: unknown, timeMs: number): Promise<void> | undefined {
    if (split.hasEnded || this.isClosed) throw this.#closedError(split);
    const { epochs } = this;
    // Waiting after a full batch, even when there is room, gives the host's event loop its turn.
    if (epochs.write(split, record, timeMs) || epochs.inFlight.wasFull) this.#askToWait(split);
    return (split.resumed ?? this.#room)?.promise;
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
    if (!this.#room || !this.epochs.inFlight.hasRoom) return;
    this.#room.resolve();
    this.#room = undefined;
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
    settle(this.#room, ending);
    for (const split of this.splits) {
      settle(split.resumed, ending);
      split.close(ending === 'finished' ? split.endedError : ending.error);
    }
  }

  #closedError(split: PushedSplit): unknown {
    const { ending } = this.lifecycle;
    return typeof ending === 'object' ? ending.error : split.endedError;
  }

  #askToWait(split: PushedSplit): void {
    this.#room ??= defer();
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
