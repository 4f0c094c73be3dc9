import { performance } from 'node:perf_hooks';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Clock } from '../../../time/clock.js';
import { START_OF_TIME } from '../../../time/marks.js';
import { Queue } from '../../../transport/queue.js';
import {
  type Checkpoint,
  extentsOf,
  hasFinished,
  type NodeShare,
  type NodeState,
  type SavedSplit,
} from '../../checkpoint/checkpoint.js';
import { joinShares } from '../../checkpoint/shares.js';
import { deserializeState } from '../../checkpoint/values/reader.js';
import { countsOf, lateCountOf, sum } from '../../counts.js';
import type { Report, Snapshot } from '../../protocol.js';
import { type Deferred, defer } from '../deferred.js';
import type { Ending } from '../ending.js';
import { ByteSplit } from '../input/byte-split.js';
import { PushedSplit } from '../input/pushed-split.js';
import type { RunParts } from '../run-parts.js';
import type { CheckpointStats } from '../stats.js';
import { Delivery, UnreadResults } from './delivery.js';
import { isUnrepeatable, type Resumption } from './resumption.js';

interface Begun extends Pick<Checkpoint, 'splits' | 'takenAtMs'> {
  readonly rejectedOnWrite: number;
  readonly stored: Deferred;
  /** When it was begun: by the run's clock, which a test may hold still, and by `performance`, which nothing sets. */
  readonly clockMs: number;
  readonly startMs: number;
}

/** What is remembered of the newest checkpoint on the disk. */
interface Stored extends Omit<CheckpointStats, 'ageMs'> {
  readonly clockMs: number;
  readonly endsJob: boolean;
}

function storedOf(checkpoint: Checkpoint, clockMs: number, durationMs?: number): Stored {
  const bytes = sum(extentsOf(checkpoint).map(({ byteLength }) => byteLength));
  return { bytes, durationMs, clockMs, endsJob: hasFinished(checkpoint) };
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
  readonly delivery: Delivery;
  /** Set once the run is to stop without firing. */
  #isSuspending = false;
  readonly #begun = new Queue<Begun>();
  readonly #closed = defer<never>();
  /** Resolves when the last checkpoint that has been begun is on the disk. */
  #latest: Promise<void> = Promise.resolve();
  /** Resolves when nothing is left to write. It never rejects. */
  #storing: Promise<unknown> = Promise.resolve();
  #unfinishedCount = 0;
  #coveredEpochs: number;
  #hasBegunLast: boolean;
  #isDue = false;
  #cancelAlarm: (() => void) | undefined;
  #newest: Stored | undefined;

  constructor(
    private readonly run: RunParts,
    private readonly resumption: Resumption,
    private readonly clock: Clock,
    private readonly events: CheckpointEvents,
  ) {
    this.delivery = new Delivery(run.collector, resumption, events);
    this.#coveredEpochs = run.epochs.cutCount;
    this.#hasBegunLast = resumption.isFinished;
    const { checkpoint: earlier } = resumption;
    this.#newest = earlier && storedOf(earlier, clock.now() - (Date.now() - earlier.takenAtMs));
    if (earlier && resumption.isFinished) this.#settleEarlierRun(earlier);
    // A run that starts or stops at a topic's latest offsets must not take later ones after a crash.
    this.#isDue = run.splits.some(
      (split) =>
        split instanceof ByteSplit &&
        split.input.positionAt &&
        (resumption.isNew(split.source) || split.input.endPosition !== undefined),
    );
    run.collector.onCheckpoint = (reports) => this.#complete(reports);
  }

  get isFinished(): boolean {
    return this.#hasBegunLast && this.#unfinishedCount === 0;
  }

  /** Whether the run, once it has ended well, has left the job for another run to go on with. */
  get hasSuspended(): boolean {
    return this.#isSuspending && !this.#newest?.endsJob;
  }

  statsAt(nowMs: number): CheckpointStats | undefined {
    if (!this.#newest) return undefined;
    const { clockMs, bytes, durationMs } = this.#newest;
    return { ageMs: Math.max(0, nowMs - clockMs), bytes, durationMs };
  }

  /** Call after each step. Returns whether it cut an epoch. */
  step(): boolean {
    const { epochs, splits } = this.run;
    if (this.#hasBegunLast) return false;
    const isDrained =
      this.#isSuspending && splits.filter(isUnrepeatable).every(({ draining }) => draining !== 'under-way');
    const isLast = epochs.hasCutLast || isDrained;
    if (!isLast && !this.#isDue) {
      const hasNews = epochs.cutCount > this.#coveredEpochs || this.delivery.isAwaited;
      if (hasNews && this.#unfinishedCount === 0) this.#setAlarm();
      return false;
    }
    this.take().catch((error: unknown) => {
      if (!(error instanceof UnreadResults)) return;
      // Results for committed batches reach their reader only through a checkpoint, so without the last they are lost.
      if (this.#isSuspending || (isLast && this.delivery.hasCommittedReader)) this.events.fail(error);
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
      takenAtMs: Date.now(),
      splits: splits.map((split) => split.save()),
      rejectedOnWrite: epochs.pushes.rejectedCount,
      stored,
      clockMs: this.clock.now(),
      startMs: performance.now(),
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
  async close(ending: Ending): Promise<void> {
    const reason = ending === 'finished' ? undefined : ending.error;
    for (const log of this.delivery.logs) log.end(ending);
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

  #complete(reports: readonly Report[]): void {
    const begun = this.#begun.shift();
    if (!begun) return;
    const { stored } = begun;
    const isLast = this.#hasBegunLast && this.#begun.length === 0;
    const state = this.#stateOf(begun, reports);
    const delivered = this.delivery.deliver(this.#closed.promise);
    delivered.catch(() => {});
    this.#storing = this.#storing
      .then(async () => {
        const checkpoint = { ...state, ...(await delivered) };
        await this.#store(checkpoint);
        this.#newest = storedOf(checkpoint, begun.clockMs, performance.now() - begun.startMs);
        stored.resolve();
        if (isLast) await this.#settleResults(checkpoint);
      })
      .catch(async (error: unknown) => {
        // If this fails, the files are removed when the run ends.
        await this.resumption.folder.discard(extentsOf({ ...state, results: [] })).catch(() => {});
        stored.reject(error);
        if (!(error instanceof UnreadResults)) this.events.fail(error);
      })
      .finally(this.#noteFinished);
  }

  #stateOf(
    { splits, rejectedOnWrite, takenAtMs }: Begun,
    reports: readonly Report[],
  ): Omit<Checkpoint, 'files' | 'results'> {
    const { job, checkpoint: earlier } = this.resumption;
    const snapshots = reports.flatMap(({ snapshot }) => snapshot ?? []);
    const shares = joinShares(snapshots.map((snapshot) => deserializeState<NodeShare[]>(snapshot.shares)));
    return {
      takenAtMs,
      run: (earlier?.run ?? 0) + 1,
      job,
      nodes: shares.map((share, id) => ({ ...share, history: share.keyed && this.#historyOf(id, reports) })),
      splits: this.#settlePlaces(splits, snapshots),
      counts: countsOf(this.run.plan, reports, rejectedOnWrite, earlier?.counts),
    };
  }

  #historyOf(operator: number, reports: readonly Report[]): NodeState['history'] {
    const { past, lateCount = 0 } = this.resumption.inheritances[operator] ?? {};
    return {
      lateCount: lateCount + lateCountOf(operator, reports),
      forgottenUpToMs: past?.forgottenUpToMs ?? START_OF_TIME,
      addedInRuns: past?.aggregates.map(({ addedInRun }) => addedInRun) ?? [],
    };
  }

  async #store(checkpoint: Checkpoint): Promise<void> {
    await this.resumption.folder.store(checkpoint);
    this.delivery.commit(checkpoint.results);
    for (const [index, { position }] of checkpoint.splits.entries()) {
      const split = this.run.splits[index];
      if (split instanceof ByteSplit && typeof position === 'number') split.input.commit?.(position);
    }
  }

  /** The last committed batches come after the last checkpoint, so it is stored again once they need no keeping. */
  async #settleResults(last: Checkpoint): Promise<void> {
    const settled = { ...last, results: await this.delivery.finish() };
    if (extentsOf(settled).length < extentsOf(last).length) await this.resumption.folder.store(settled);
  }

  /** A job that had finished may have batches left. The host first gets a turn, in which it can begin to read. */
  #settleEarlierRun(last: Checkpoint): void {
    this.#unfinishedCount++;
    this.#storing = nextTurn()
      .then(() => this.#settleResults(last))
      .catch(this.events.fail)
      .finally(this.#noteFinished);
  }

  readonly #noteFinished = (): void => {
    this.#unfinishedCount--;
    this.events.wake();
  };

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
}
