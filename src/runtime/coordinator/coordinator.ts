import { setImmediate } from 'node:timers';
import { assert, UsageError } from '../../errors.js';
import type { Plan } from '../../plan/plan.js';
import { Mesh } from '../../transport/mesh.js';
import { pump } from '../../transport/pump.js';
import { Credit } from '../flow/credit.js';
import { Roster } from '../flow/roster.js';
import { decodeToCoordinator } from '../messages.js';
import { MESSAGE_TOPIC, nodeOfTopic, type PlanRecipe, PROGRESS_TOPIC } from '../protocol.js';
import { Checkpointer } from './checkpoints/checkpointer.js';
import type { ResultLog } from './checkpoints/result-log.js';
import type { Resumption } from './checkpoints/resumption.js';
import { quietRejection } from './deferred.js';
import type { Ending } from './ending.js';
import { Epochs } from './epochs.js';
import { Writers } from './input/writers.js';
import { KeyTypeWatch } from './key-type-watch.js';
import { LateWatch } from './late-watch.js';
import { Observer } from './observer.js';
import { Collector } from './output/collector.js';
import type { OutputQueue } from './output/output-queue.js';
import { RunLifecycle } from './run-lifecycle.js';
import type { Settings } from './settings.js';
import { type Stats, summarize } from './stats.js';

/** The longest that the coordinator keeps the host's event loop to itself. */
const TURN_MS = 2;

/** One run, on the host's thread. It steps the epochs whenever there is news, until the last has been handed over. */
export class Coordinator {
  readonly plan: Plan;
  readonly collector: Collector;
  readonly writers: Writers;
  readonly observer: Observer;
  readonly lateWatch: LateWatch;
  /** Settles when no thread or handle of the run is left. */
  readonly finished: Promise<Stats>;
  readonly #mesh: Mesh;
  readonly #credit: Credit;
  readonly #epochs: Epochs;
  readonly #checkpointer: Checkpointer | undefined;
  readonly #keyTypes: KeyTypeWatch;
  #isStepScheduled = false;

  static async start(plan: Plan, recipe: PlanRecipe, settings: Settings): Promise<Coordinator> {
    settings.signal?.throwIfAborted();
    const lifecycle = new RunLifecycle(plan, settings);
    const starting = lifecycle
      .open(recipe)
      .then((resumption) => (lifecycle.ending ? undefined : new Coordinator(lifecycle, resumption)))
      .catch(lifecycle.fail);
    // An abort must not have to wait for a socket to connect or a job to load.
    const coordinator = await Promise.race([starting, lifecycle.released]);
    if (lifecycle.ending) await lifecycle.released;
    assert(coordinator, 'a run that has not started has failed');
    return coordinator;
  }

  private constructor(
    readonly lifecycle: RunLifecycle,
    private readonly resumption: Resumption | undefined,
  ) {
    const { plan, settings, splits, shapes, workers, memory, warnings, fail } = lifecycle;
    const { parallelism, maxUnreadBytes, clock } = settings;
    const wake = this.#scheduleStep;
    this.plan = plan;
    this.finished = lifecycle.released.then(() => this.stats());
    this.finished.catch(() => {});
    const roster = new Roster(lifecycle.rosterMemory, parallelism);
    const mesh = new Mesh(memory[parallelism], (sender, topic, frame) => this.#receive(sender, topic, frame));
    const credit = new Credit(lifecycle.creditMemory, parallelism, mesh);
    this.#mesh = mesh;
    this.#credit = credit;
    this.#keyTypes = new KeyTypeWatch(plan, warnings.addNotice);
    this.collector = new Collector({ plan, shapes, roster, credit }, workers.firstReports, maxUnreadBytes, wake);
    this.#epochs = new Epochs({ plan, settings, splits, mesh, roster, collector: this.collector }, warnings, wake);
    this.writers = new Writers(lifecycle, this.#epochs, wake);
    const parts = { plan, splits, workers, epochs: this.#epochs, collector: this.collector };
    this.observer = new Observer(parts, clock);
    this.lateWatch = new LateWatch(parts, clock, warnings.add);
    this.#checkpointer = resumption && new Checkpointer(parts, resumption, clock, { wake, warn: warnings.add, fail });
    lifecycle.driver = {
      wake,
      withWholeRecord: (error) => this.#epochs.bytes.withWholeRecord(error),
      close: (ending) => this.#close(ending),
    };
    const hasEnded = (): boolean => lifecycle.ending !== undefined;
    pump(this.#mesh.bell, TURN_MS, (seenRings) => this.#step(seenRings), hasEnded).catch(fail);
  }

  stats(): Stats {
    const { plan, collector, lifecycle, resumption } = this;
    const nowMs = lifecycle.settings.clock.now();
    return {
      state: this.#state,
      ...summarize(plan, collector.reports, this.#epochs.pushes.rejectedCount, lifecycle.splits, resumption, nowMs),
      lastCheckpoint: this.#checkpointer?.statsAt(nowMs),
    };
  }

  get #state(): Stats['state'] {
    const { ending, isAborted } = this.lifecycle;
    if (!ending) return 'running';
    if (ending === 'finished') return this.#checkpointer?.hasSuspended ? 'suspended' : 'finished';
    return isAborted ? 'aborted' : 'failed';
  }

  /** Unless the run takes no checkpoints. */
  logOf(output: OutputQueue): ResultLog | undefined {
    return this.#checkpointer?.delivery.logs.find(({ queue }) => queue === output);
  }

  stepClock(): void {
    if (this.writers.isClosed) return;
    this.#epochs.stepClock();
    this.#scheduleStep();
  }

  flush(): Promise<void> {
    const { ending, released } = this.lifecycle;
    if (ending) return ending === 'finished' ? Promise.resolve() : quietRejection(ending.error);
    if (this.writers.isClosed) return released;
    this.#scheduleStep();
    return this.#epochs.flush();
  }

  async checkpoint(): Promise<void> {
    const checkpointer = this.#requireCheckpointer();
    this.#scheduleStep();
    await (this.writers.isClosed ? this.lifecycle.released : checkpointer.take());
  }

  /** Has the run finish with a checkpoint, and without ending its input. */
  suspend(): void {
    const checkpointer = this.#requireCheckpointer();
    this.writers.suspend();
    checkpointer.suspend();
    this.#scheduleStep();
  }

  #requireCheckpointer(): Checkpointer {
    if (this.#checkpointer) return this.#checkpointer;
    throw new UsageError('This run has nowhere to keep a checkpoint. Start it with a checkpointDir.');
  }

  /** Steps once the host's present task is over, so that what it writes until then shares an epoch. */
  readonly #scheduleStep = (): void => {
    if (this.#isStepScheduled) return;
    this.#isStepScheduled = true;
    setImmediate(() => {
      this.#isStepScheduled = false;
      try {
        if (!this.lifecycle.ending) this.#step(this.#mesh.bell.rings);
      } catch (error) {
        this.lifecycle.fail(error);
      }
    });
  };

  /** Returns whether another step might find more to do. */
  #step(seenRings: number): boolean {
    const epochs = this.#epochs;
    const { newSplits } = this.lifecycle;
    if (newSplits.length > 0 && !epochs.hasCutLast) epochs.addSplits(newSplits.splice(0));
    this.#mesh.receive();
    const hasCheckpointed = this.#checkpointer?.step() ?? false;
    const hasStepped = epochs.step() || hasCheckpointed;
    this.#mesh.flush();
    this.writers.resumeIfRoom();
    this.observer.observe();
    this.lateWatch.observe();
    this.#keyTypes.check(this.collector.retiredCount);
    if (epochs.isFinished && (this.#checkpointer?.isFinished ?? true)) this.#finish();
    else if (!(hasStepped || this.collector.fullOutput)) this.#credit.raiseIfStuck(seenRings);
    return hasStepped;
  }

  #receive(sender: number, topic: number, frame: Uint8Array): void {
    const message = topic === MESSAGE_TOPIC ? decodeToCoordinator(frame) : undefined;
    if (topic === PROGRESS_TOPIC) this.collector.receiveProgress(sender, frame);
    else if (!message) this.collector.receiveFrame(sender, nodeOfTopic(topic), frame);
    else if (message.type === 'report') this.collector.receiveReport(sender, message);
    else if (message.type === 'notice') this.lifecycle.warnings.addNotice(message.notice);
    else if (message.type === 'key-type') this.#keyTypes.add(message);
    else this.#epochs.bytes.receive(message);
  }

  #finish(): void {
    this.lateWatch.finish();
    this.#keyTypes.checkAtEnd();
    void this.lifecycle.end('finished');
  }

  #close(ending: Ending): Promise<void> | undefined {
    this.#mesh.bell.ring();
    this.#credit.waive();
    this.#epochs.close(ending);
    this.observer.close();
    this.lateWatch.close();
    this.collector.end(ending);
    this.writers.close(ending);
    return this.#checkpointer?.close(ending);
  }
}
