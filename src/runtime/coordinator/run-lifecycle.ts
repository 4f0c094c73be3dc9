import { ShapeTable } from '../../data/packed/shape-table.js';
import type { Plan } from '../../plan/plan.js';
import { timerLagMsOf } from '../../time/clock.js';
import { createMesh, type MeshMemory, recycleMesh } from '../../transport/mesh.js';
import type { SavedSplit } from '../checkpoint/checkpoint.js';
import { hasPartialRecord, type OperatorError, type PartialRecordError } from '../failure.js';
import { Credit } from '../flow/credit.js';
import { Roster } from '../flow/roster.js';
import { WatermarkBoard } from '../flow/watermark-board.js';
import type { PlanRecipe } from '../protocol.js';
import { Resumption } from './checkpoints/resumption.js';
import { defer } from './deferred.js';
import { type Ending, settle } from './ending.js';
import { ByteSplit } from './input/byte-split.js';
import { bySource, closeSources, openSources } from './input/sources.js';
import type { Split } from './input/split.js';
import type { Settings } from './settings.js';
import { withAddressAdvice } from './thread-room.js';
import { Warnings } from './warnings.js';
import { WorkerGroup } from './worker-group.js';

/**
 * How long the workers get to stop by themselves. A failed run waits only if they have resources to close, or are still
 * loading the job: Node can abort the whole process if a thread is ended while it loads a module.
 */
const GRACE_MS = { finished: 30_000, loading: 10_000, closing: 1000, running: 50 };

/** Whoever runs the job once everything is open. */
export interface RunDriver {
  /** An input has more to read, or a source has gained a split. */
  wake(): void;
  /** The same error, with the fields of its record that the source left out. */
  withWholeRecord(error: PartialRecordError): OperatorError;
  /** Called first when the run ends. Resolves when nothing more will be written to the checkpoint folder. */
  close(ending: Ending): Promise<void> | undefined;
}

/**
 * What a run takes from its process: threads, rings, inputs and a checkpoint folder. However the run ends, and however
 * far the opening had come, all of it is given back.
 */
export class RunLifecycle {
  readonly splits: Split[] = [];
  /** Splits that have appeared since, until the driver takes them in. */
  readonly newSplits: ByteSplit[] = [];
  readonly shapes = new ShapeTable();
  readonly warnings = new Warnings();
  readonly workers: WorkerGroup;
  /** By thread. The coordinator's is the last. */
  readonly memory: MeshMemory[];
  readonly rosterMemory: SharedArrayBuffer;
  readonly creditMemory: SharedArrayBuffer;
  driver: RunDriver | undefined;
  ending: Ending | undefined;
  /** Whether the run has ended because the host told it to. */
  isAborted = false;
  #resumption: Promise<Resumption> | undefined;
  readonly #released = defer();
  readonly #ended = new AbortController();

  constructor(
    readonly plan: Plan,
    readonly settings: Settings,
  ) {
    // Before any thread starts: one that finds the address space taken by rings that do not fit aborts the process.
    try {
      this.memory = createMesh(settings.parallelism + 1, settings.ringBytes);
    } catch (error) {
      throw withAddressAdvice(error);
    }
    this.workers = new WorkerGroup(plan, settings, this.warnings.add, (error) =>
      this.fail(hasPartialRecord(error) && this.driver ? this.driver.withWholeRecord(error) : error),
    );
    this.rosterMemory = Roster.createMemory(settings.parallelism, plan.nodes.length);
    this.creditMemory = Credit.createMemory(settings.parallelism, plan.nodes.length, settings.ringBytes);
    settings.signal?.addEventListener('abort', this.#onAbort);
  }

  /** Settles when no thread or handle is left. It rejects if the run has failed. */
  get released(): Promise<void> {
    return this.#released.promise;
  }

  /** Gives up after any step if the run has ended meanwhile. */
  async open(recipe: PlanRecipe): Promise<Resumption | undefined> {
    const { parallelism, maxRecordBytes, maxNesting, onError, sampleSize, checkpoints, clock } = this.settings;
    this.#resumption = checkpoints && Resumption.open(this.plan, checkpoints, this.workers, this.warnings);
    const resumption = await this.#resumption;
    await this.#openSources(resumption);
    if (this.ending) return undefined;
    const splits = bySource(this.splits, ({ name, isLive, isPlainFile }) => ({ name, isLive, isPlainFile }));
    const board = WatermarkBoard.createMemory(this.plan, Math.max(parallelism, this.splits.length));
    const workerSetup = resumption?.workerSetup;
    const common = { recipe, parallelism, splits, maxRecordBytes, maxNesting, onError, sampleSize };
    await this.workers.open((worker) => ({
      ...common,
      mesh: this.memory[worker],
      shapes: this.shapes.memory,
      roster: this.rosterMemory,
      board,
      credit: this.creditMemory,
      timerLagMs: timerLagMsOf(clock),
      checkpoints: workerSetup,
    }));
    if (!this.ending) await resumption?.accept();
    return resumption;
  }

  /** Ends every source of bytes after what has been read of it, or only the live ones. Then followed files are read to their present ends. */
  stopReading(which: 'live' | 'all'): void {
    for (const { input } of [...this.splits, ...this.newSplits].filter((split) => split instanceof ByteSplit)) {
      if (which === 'live' && input.finish) input.finish();
      else if (which === 'all' || input.isLive) input.stop();
    }
    this.driver?.wake();
  }

  readonly fail = (error: unknown): void => void this.end({ error: withAddressAdvice(error) });

  abort(reason: unknown): void {
    this.isAborted ||= !this.ending;
    this.fail(reason);
  }

  /** Only the first ending counts. The folder is unlocked last, so that the next run finds nothing of this one alive. */
  async end(ending: Ending): Promise<void> {
    if (this.ending) return;
    this.ending = ending;
    this.#ended.abort();
    this.settings.signal?.removeEventListener('abort', this.#onAbort);
    const stored = this.driver?.close(ending);
    this.stopReading('all');
    const workerFailure = await this.workers.stop(this.#graceMs);
    await this.#closeSources();
    if (this.workers.haveAllReturned) recycleMesh(this.memory);
    await stored;
    await this.#resumption?.then(({ folder }) => folder.close()).catch(() => {});
    // A resource that cannot be closed fails a run that had otherwise finished.
    if (ending === 'finished' && workerFailure) this.ending = workerFailure;
    settle(this.#released, this.ending);
  }

  get #graceMs(): number {
    if (this.ending === 'finished') return GRACE_MS.finished;
    if (!this.driver) return GRACE_MS.loading;
    return this.plan.resources.length > 0 ? GRACE_MS.closing : GRACE_MS.running;
  }

  readonly #onAbort = (): void => this.abort(this.settings.signal?.reason);

  #closeSources(): Promise<void> {
    return closeSources([...this.splits, ...this.newSplits]);
  }

  async #openSources(resumption: Resumption | undefined): Promise<void> {
    const events = {
      onReadable: (): void => this.driver?.wake(),
      onSplit: (split: ByteSplit): void => {
        this.newSplits.push(split);
        this.driver?.wake();
      },
      onError: this.fail,
      onSlowStart: this.settings.onSlowStart ?? this.warnings.add,
      warn: this.warnings.addOfInput,
      onNotice: this.warnings.addNotice,
      ended: this.#ended.signal,
    };
    const savedSplitsOf = (source: number): SavedSplit[] => resumption?.savedSplitsOf(source) ?? [];
    try {
      await openSources(this.plan, this.settings, this.shapes, events, this.splits, savedSplitsOf);
    } finally {
      // A run that has ended meanwhile could close only the sources that were open by then.
      if (this.ending) {
        this.stopReading('all');
        await this.#closeSources();
      }
    }
    await resumption?.restoreSplits(this.splits);
  }
}
