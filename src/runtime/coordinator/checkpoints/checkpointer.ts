import type { Clock } from '../../../time/clock.js';
import { Queue } from '../../../transport/queue.js';
import type { Checkpoint, SavedSplit } from '../../checkpoint/checkpoint.js';
import { identityOf } from '../../checkpoint/identity.js';
import type { Snapshot } from '../../protocol.js';
import { type Deferred, defer } from '../deferred.js';
import { ByteSplit } from '../input/byte-split.js';
import { PushedSplit } from '../input/pushed-split.js';
import type { RunParts } from '../run-parts.js';
import { deliverToFiles, deliverToReaders, UnreadResults } from './delivery.js';
import { isUnrepeatable, type Resumption } from './resumption.js';

interface Begun extends Pick<Checkpoint, 'splits' | 'rejectedOnWrite'> {
  readonly stored: Deferred;
}

export interface CheckpointEvents {
  wake(): void;
  warn(message: string): void;
  fail(error: unknown): void;
}

/**
 * Takes a run's checkpoints. Each is an epoch: the splits are saved as it is cut, and the workers as they finish it. It
 * is stored once the outputs' readers have had all results up to there.
 */
export class Checkpointer {
  /** Set once the run is to stop without firing. */
  #isSuspending = false;
  readonly #job: Checkpoint['job'];
  readonly #begun = new Queue<Begun>();
  readonly #closed = defer<never>();
  /** The last checkpoint that has been begun, and the last store, which never rejects. */
  #latest: Promise<void> = Promise.resolve();
  #storing: Promise<unknown> = Promise.resolve();
  #unfinishedCount = 0;
  #coveredEpochs: number;
  #hasBegunLast: boolean;
  #isDue = false;
  #cancelAlarm: (() => void) | undefined;

  constructor(
    private readonly run: RunParts,
    private readonly resumption: Resumption,
    private readonly clock: Clock,
    private readonly events: CheckpointEvents,
  ) {
    this.#job = identityOf(run.plan);
    this.#coveredEpochs = run.epochs.cutCount;
    this.#hasBegunLast = resumption.isFinished;
    // A run that starts from a topic's latest offsets must not start from later ones after a crash.
    this.#isDue =
      !resumption.checkpoint && run.splits.some((split) => split instanceof ByteSplit && split.input.positionAt);
    run.epochs.pushes.rejectedCount = resumption.checkpoint?.rejectedOnWrite ?? 0;
    run.collector.onSnapshots = (snapshots) => this.#complete(snapshots);
  }

  get isFinished(): boolean {
    return this.#hasBegunLast && this.#unfinishedCount === 0;
  }

  /** Call after each step. Returns whether it cut an epoch. */
  step(): boolean {
    const { epochs, splits } = this.run;
    if (this.#hasBegunLast) return false;
    const isDrained =
      this.#isSuspending && splits.filter(isUnrepeatable).every(({ draining }) => draining !== 'under-way');
    const isLast = epochs.hasCutLast || isDrained;
    if (!isLast && !this.#isDue) {
      if (epochs.cutCount > this.#coveredEpochs && this.#unfinishedCount === 0) this.#setAlarm();
      return false;
    }
    this.take().catch((error: unknown) => {
      if (!(error instanceof UnreadResults)) return;
      if (this.#isSuspending) this.events.fail(error);
      else this.events.warn(error.message);
    });
    epochs.hasCutLast ||= isLast;
    this.#hasBegunLast = epochs.hasCutLast;
    return true;
  }

  /** Resolves when a checkpoint with all that has been written is stored. */
  take(): Promise<void> {
    if (this.#hasBegunLast) return this.#latest;
    const { epochs, splits } = this.run;
    // First, so that a position that cannot be kept throws before anything has been begun.
    for (const split of splits) if (split instanceof PushedSplit) split.copyPosition();
    epochs.cutCheckpoint();
    const stored = defer();
    this.#begun.push({
      splits: splits.map((split) => split.save()),
      rejectedOnWrite: epochs.pushes.rejectedCount,
      stored,
    });
    this.#clearAlarm();
    this.#coveredEpochs = epochs.cutCount;
    this.#unfinishedCount++;
    this.#latest = stored.promise;
    return stored.promise;
  }

  /** What a pipe or a socket has sent so far is let in first, since it will not come again. */
  suspend(): void {
    if (this.#isSuspending) return;
    this.#isSuspending = true;
    for (const split of this.run.splits.filter(isUnrepeatable)) {
      if (split.hasEnded) continue;
      split.draining = 'under-way';
      split.input.stop();
    }
  }

  /** Resolves when nothing more will be written to the folder. */
  async close(reason: unknown): Promise<void> {
    this.#clearAlarm();
    this.#closed.reject(reason);
    for (let begun = this.#begun.shift(); begun; begun = this.#begun.shift()) begun.stored.reject(reason);
    await this.#storing;
  }

  #setAlarm(): void {
    this.#cancelAlarm ??= this.clock.wakeAt(this.clock.now() + this.resumption.settings.intervalMs, () => {
      this.#isDue = true;
      this.events.wake();
    });
  }

  #clearAlarm(): void {
    this.#cancelAlarm?.();
    this.#cancelAlarm = undefined;
    this.#isDue = false;
  }

  #complete(snapshots: readonly Snapshot[]): void {
    const begun = this.#begun.shift();
    if (!begun) return;
    const { stored, rejectedOnWrite } = begun;
    const splits = this.#settlePlaces(begun.splits, snapshots);
    const delivered = this.#deliver();
    delivered.catch(() => {});
    const workers = snapshots.map(({ state }) => state);
    this.#storing = this.#storing
      .then(async () => {
        await this.resumption.folder.store({
          job: this.#job,
          splits,
          rejectedOnWrite,
          workers,
          files: await delivered,
        });
        for (const [index, { position }] of splits.entries()) {
          const split = this.run.splits[index];
          if (split instanceof ByteSplit && typeof position === 'number') split.input.commit?.(position);
        }
        stored.resolve();
      })
      .catch((error: unknown) => {
        stored.reject(error);
        if (!(error instanceof UnreadResults)) this.events.fail(error);
      })
      .finally(() => {
        this.#unfinishedCount--;
        this.events.wake();
      });
  }

  /** A file counts as read only up to the first record that a worker still holds. */
  #settlePlaces(splits: readonly SavedSplit[], snapshots: readonly Snapshot[]): SavedSplit[] {
    const held = snapshots.flatMap((snapshot) => snapshot.held);
    return splits.map((saved, index) => {
      const split = this.run.splits[index];
      const stamp = this.resumption.stampOf(split);
      if (!(split instanceof ByteSplit) || split.isLive) return { ...saved, stamp };
      const own = held.filter((each) => each.source === split.source && each.split === split.index);
      const place = own.length > 0 ? this.run.epochs.bytes.placeIn(split, own) : undefined;
      return { ...saved, ...place, stamp };
    });
  }

  async #deliver(): Promise<Checkpoint['files']> {
    const { files } = this.resumption.settings;
    const closed = this.#closed.promise;
    if (files) return deliverToFiles(this.run.collector, files, closed);
    await Promise.race([deliverToReaders(this.run.collector), closed]);
    return {};
  }
}
