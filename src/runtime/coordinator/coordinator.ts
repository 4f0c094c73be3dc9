import { assert, UsageError } from '../../errors.js';
import type { Plan } from '../../plan/plan.js';
import { MarkKind } from '../../time/marks.js';
import { createMesh, Mesh, type MeshMemory, recycleMesh } from '../../transport/mesh.js';
import { pump } from '../../transport/pump.js';
import {
  decodeMessage,
  MESSAGE_TOPIC,
  nodeOfTopic,
  type PlanRecipe,
  type Signal,
  type ToCoordinator,
} from '../protocol.js';
import { ByteSplit } from './byte-split.js';
import { Checkpointer } from './checkpointer.js';
import { Collector } from './collector.js';
import { type Deferred, defer, quietRejection } from './deferred.js';
import { Epochs } from './epochs.js';
import { lateAdvice } from './late-advice.js';
import { Observer } from './observer.js';
import { PushedSplit } from './pushed-split.js';
import { Resumption } from './resumption.js';
import type { Settings } from './settings.js';
import { bySource, closeSources, openSources } from './sources.js';
import type { Split } from './split.js';
import { type Stats, summarize } from './stats.js';
import { Warnings } from './warnings.js';
import { WorkerGroup } from './worker-group.js';

/** The longest that the coordinator keeps the host's event loop to itself. */
const TURN_MS = 2;
/**
 * How long the workers get to stop by themselves. A failed run waits only if they have resources to close, or are still
 * loading the job: Node can abort the whole process if a thread is ended while it loads a module.
 */
const GRACE_MS = { finished: 30_000, loading: 10_000, closing: 1000, running: 50 };
const NO_WAIT = Promise.resolve();

type Ending = { readonly error: unknown } | 'finished';

/** One run, on the host's thread: it opens the sources and the workers, drives the epochs, and ends it all. */
export class Coordinator {
  readonly splits: Split[] = [];
  readonly collector: Collector;
  readonly warnings = new Warnings();
  readonly #memory: MeshMemory[];
  readonly #mesh: Mesh;
  readonly #workers: WorkerGroup;
  readonly #finished = defer<Stats>();
  /** Splits that have appeared, until the next step lets them in. */
  readonly #newSplits: ByteSplit[] = [];
  #openEpochs: Epochs | undefined;
  #observer: Observer | undefined;
  #resumption: Promise<Resumption> | undefined;
  #checkpointer: Checkpointer | undefined;
  #ending: Ending | undefined;
  /** What writers wait for when a batch has filled or there is no room. */
  #room: Deferred | undefined;
  #isStepScheduled = false;

  static async start(plan: Plan, recipe: PlanRecipe, settings: Settings): Promise<Coordinator> {
    settings.signal?.throwIfAborted();
    const coordinator = new Coordinator(plan, settings);
    // An abort must not have to wait for a socket to connect or a job to load.
    await Promise.race([coordinator.#open(recipe).catch(coordinator.fail), coordinator.finished]);
    if (coordinator.#ending) await coordinator.finished;
    return coordinator;
  }

  private constructor(
    readonly plan: Plan,
    private readonly settings: Settings,
  ) {
    const { parallelism, ringBytes, maxUnreadBytes, signal } = settings;
    this.#workers = new WorkerGroup(settings, this.fail);
    this.#memory = createMesh(parallelism + 1, ringBytes);
    this.#mesh = new Mesh(this.#memory[parallelism], (sender, topic, frame) => this.#receive(sender, topic, frame));
    this.collector = new Collector(plan, parallelism, maxUnreadBytes, this.#scheduleStep);
    signal?.addEventListener('abort', this.#onAbort);
  }

  /** Settles when no thread or handle of the run is left. */
  get finished(): Promise<Stats> {
    return this.#finished.promise;
  }

  get observer(): Observer {
    assert(this.#observer, 'a run is used only once it has started');
    return this.#observer;
  }

  stats(): Stats {
    return summarize(this.plan, this.collector.reports, this.#openEpochs?.pushes.rejectedCount ?? 0, this.splits);
  }

  /** Returns a promise if the writer should wait. Throws if the record cannot be taken. */
  write(split: PushedSplit, record: unknown, timeMs: number): Promise<void> | undefined {
    this.#requireOpen(split);
    const epochs = this.#epochs;
    this.#scheduleStep();
    // Waiting after a full batch, even when there is room, gives the host's event loop its turn.
    if (epochs.write(split, record, timeMs) || !epochs.hasRoom) this.#room ??= defer();
    if (epochs.isOverdrawn) {
      this.fail(this.#overdrawnError(split));
      this.#requireOpen(split);
    }
    return (split.resumed ?? this.#room)?.promise;
  }

  signalSplit(split: PushedSplit, kind: number, watermarkMs = 0): void {
    if (kind === MarkKind.End && (split.hasEnded || this.#isClosing)) return;
    this.#requireOpen(split);
    this.signal({ node: split.source, channel: split.index, kind, watermarkMs });
    if (kind === MarkKind.End) {
      split.hasEnded = true;
      split.setPaused(false);
      split.close(split.endedError);
    } else if (kind === MarkKind.Watermark) split.shared.ceilingMs = Math.max(split.shared.ceilingMs, watermarkMs);
  }

  signal(signal: Signal): void {
    this.#epochs.signal(signal);
    this.#scheduleStep();
  }

  stepClock(): void {
    if (this.#isClosing) return;
    this.#epochs.stepClock();
    this.#scheduleStep();
  }

  flush(): Promise<void> {
    if (this.#ending) return this.#ending === 'finished' ? NO_WAIT : quietRejection(this.#ending.error);
    if (this.#isClosing) return this.finished.then(() => {});
    this.#scheduleStep();
    return this.#epochs.flush();
  }

  async checkpoint(): Promise<void> {
    const checkpointer = this.#requireCheckpointer();
    this.#scheduleStep();
    await (this.#isClosing ? this.finished : checkpointer.take());
  }

  /** Has the run finish with a checkpoint, and without ending its input. */
  suspend(): void {
    this.#requireCheckpointer().suspend();
    this.#scheduleStep();
  }

  /** Ends every source of bytes after what has been read of it, or only the live ones. */
  stopReading(which: 'live' | 'all'): void {
    for (const split of [...this.splits, ...this.#newSplits])
      if (split instanceof ByteSplit && (which === 'all' || split.input.isLive)) split.input.stop();
    this.#scheduleStep();
  }

  readonly fail = (error: unknown): void => void this.#close({ error });

  get #epochs(): Epochs {
    assert(this.#openEpochs, 'a run is used only once it has started');
    return this.#openEpochs;
  }

  get #isClosing(): boolean {
    return this.#ending !== undefined || this.#checkpointer?.isSuspending === true;
  }

  #requireCheckpointer(): Checkpointer {
    if (this.#checkpointer) return this.#checkpointer;
    throw new UsageError('This run has nowhere to keep a checkpoint. Start it with { checkpoints: { directory } }.');
  }

  readonly #onAbort = (): void => this.fail(this.settings.signal?.reason);

  readonly #onSplit = (split: ByteSplit): void => {
    this.#newSplits.push(split);
    this.#scheduleStep();
  };

  async #open(recipe: PlanRecipe): Promise<void> {
    const { parallelism, maxRecordBytes, maxNesting, onError, sampleSize, checkpoints, clock } = this.settings;
    this.#resumption = checkpoints && Resumption.open(this.plan, checkpoints, this.warnings.add);
    const resumption = await this.#resumption;
    await openSources(
      this.plan,
      this.settings,
      { onReadable: this.#scheduleStep, onSplit: this.#onSplit, onError: this.fail, warn: this.warnings.add },
      this.splits,
      (source) => resumption?.positionsOf(source) ?? new Map(),
    );
    await resumption?.restoreSplits(this.splits);
    if (this.#ending) return this.stopReading('all');
    const splits = bySource(this.splits, ({ name, isLive }) => ({ name, isLive }));
    await this.#workers.open((worker) => ({
      recipe,
      mesh: this.#memory[worker],
      parallelism,
      splits,
      maxRecordBytes,
      maxNesting,
      onError,
      sampleSize,
      checkpoints: resumption && { restored: resumption.checkpoint?.workers ?? [] },
    }));
    if (resumption?.checkpoint && !this.#ending)
      await checkpoints?.files?.restore(resumption.checkpoint.files, resumption.isFinished);
    if (this.#ending) return;
    this.#openEpochs = new Epochs(this.plan, this.settings, this.splits, this.#mesh, this.collector, this.warnings.add);
    const { plan, collector } = this;
    const parts = { plan, splits: this.splits, workers: this.#workers, epochs: this.#openEpochs, collector };
    this.#observer = new Observer(parts, clock);
    const events = { wake: this.#scheduleStep, warn: this.warnings.add, fail: this.fail };
    this.#checkpointer = resumption && new Checkpointer(parts, resumption, clock, events);
    pump(
      this.#mesh.bell,
      TURN_MS,
      () => this.#step(),
      () => this.#ending !== undefined,
    ).catch(this.fail);
  }

  /** Steps once the host's present task is over, so that what it writes until then shares an epoch. */
  readonly #scheduleStep = (): void => {
    if (this.#isStepScheduled) return;
    this.#isStepScheduled = true;
    setImmediate(() => {
      this.#isStepScheduled = false;
      try {
        if (this.#openEpochs && !this.#ending) this.#step();
      } catch (error) {
        this.fail(error);
      }
    });
  };

  #step(): boolean {
    const epochs = this.#epochs;
    if (this.#newSplits.length > 0 && !epochs.hasCutLast) epochs.addSplits(this.#newSplits.splice(0));
    const hasReceived = this.#mesh.exchange();
    const hasCheckpointed = this.#checkpointer?.step() ?? false;
    const hasStepped = epochs.step() || hasCheckpointed;
    // What this brings in has rung the bell, so the pump will come back for it.
    if (hasStepped) this.#mesh.exchange();
    if (this.#room && epochs.hasRoom) {
      this.#room.resolve();
      this.#room = undefined;
    }
    this.observer.observe();
    if (epochs.isFinished && (this.#checkpointer?.isFinished ?? true)) this.#finish();
    return hasReceived || hasStepped;
  }

  #finish(): void {
    const advice = lateAdvice(this.plan, this.collector.reports, this.stats());
    if (advice) this.warnings.add(advice);
    void this.#close('finished');
  }

  #receive(sender: number, topic: number, frame: Uint8Array): void {
    const message = topic === MESSAGE_TOPIC ? decodeMessage<ToCoordinator>(frame) : undefined;
    if (!message) this.collector.receiveFrame(nodeOfTopic(topic), frame);
    else if (message.type === 'report') this.collector.receiveReport(sender, message);
    else this.#epochs.bytes.receive(message);
  }

  #overdrawnError({ name }: PushedSplit): Error {
    return new RangeError(
      `More than ${this.settings.maxUnawaitedBytes} bytes were written to ${name} while the job was asking to wait. Await each write, use writeAll, or raise maxUnawaitedBytes.`,
    );
  }

  #requireOpen(split: PushedSplit): void {
    if (typeof this.#ending === 'object') throw this.#ending.error;
    if (split.hasEnded || this.#isClosing) throw split.endedError;
  }

  async #close(ending: Ending): Promise<void> {
    if (this.#ending) return;
    this.#ending = ending;
    this.settings.signal?.removeEventListener('abort', this.#onAbort);
    this.#mesh.bell.ring();
    this.#openEpochs?.close(ending);
    this.#observer?.close();
    const stored = this.#checkpointer?.close(ending === 'finished' ? undefined : ending.error);
    this.stopReading('all');
    this.collector.end(ending);
    for (const waiter of [this.#room, ...this.splits.map(({ resumed }) => resumed)]) {
      if (ending === 'finished') waiter?.resolve();
      else waiter?.reject(ending.error);
    }
    for (const split of this.splits)
      if (split instanceof PushedSplit) split.close(ending === 'finished' ? split.endedError : ending.error);
    const running = this.plan.resources.length > 0 ? GRACE_MS.closing : GRACE_MS.running;
    const failedGraceMs = this.#openEpochs ? running : GRACE_MS.loading;
    const workerFailure = await this.#workers.stop(ending === 'finished' ? GRACE_MS.finished : failedGraceMs);
    await closeSources(this.splits);
    if (this.#workers.haveAllReturned) recycleMesh(this.#memory);
    await stored;
    await this.#resumption?.then(({ folder }) => folder.unlock()).catch(() => {});
    const failure = ending === 'finished' ? workerFailure : ending;
    if (failure) this.#finished.reject(failure.error);
    else this.#finished.resolve(this.stats());
  }
}
