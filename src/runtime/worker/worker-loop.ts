/* One worker's part of a run: it moves frames, runs whichever stage can go on, and reports each finished epoch. */

import { performance } from 'node:perf_hooks';
import { ShapeTable } from '../../data/packed/shape-table.js';
import { assert } from '../../errors.js';
import { withoutRepeats } from '../../notices.js';
import type { Plan } from '../../plan/plan.js';
import { stagesOf, usesClock } from '../../plan/topology.js';
import { END_OF_TIME, START_OF_TIME } from '../../time/marks.js';
import { copyOf, giveBack } from '../../transport/buffer-pool.js';
import { Mesh } from '../../transport/mesh.js';
import { pump } from '../../transport/pump.js';
import { Queue } from '../../transport/queue.js';
import type { Writing } from '../checkpoint/key-groups.js';
import { deserializeState } from '../checkpoint/values/reader.js';
import type { Failure } from '../failure.js';
import { Credit } from '../flow/credit.js';
import { encodeProgress, Progress } from '../flow/progress.js';
import { Roster } from '../flow/roster.js';
import type { Inspection } from '../inspection.js';
import { decodeToWorker, encodeMessage } from '../messages.js';
import {
  CHUNK_TOPIC,
  type Epoch,
  inputOfTopic,
  MESSAGE_TOPIC,
  type NodeReport,
  nodeOfTopic,
  PROGRESS_TOPIC,
  type Report,
  type ScanRequest,
  type Snapshot,
  type WorkerSetup,
} from '../protocol.js';
import { Audience } from './audience.js';
import type { WorkerContext } from './context.js';
import { Sampler } from './sampling/sampler.js';
import { saveWorker } from './saving.js';
import { ByteStage } from './sources/byte-stage.js';
import { PushedStage } from './sources/pushed-stage.js';
import type { Stage } from './stage.js';
import { AsyncStage } from './stages/async-stage.js';
import { KeyedStage } from './stages/keyed-stage.js';
import { MergeStage } from './stages/merge-stage.js';

/** How long control calls and the job's own timers may wait for a busy worker. */
const TURN_MS = 20;

function createStage(context: WorkerContext, id: number): Stage {
  const node = context.plan.nodes[id];
  if (node.kind === 'source') return new (node.origin.type === 'bytes' ? ByteStage : PushedStage)(context, id, node);
  assert('edges' in node, 'a stage starts with a source or a receiver');
  if (node.kind === 'mapAsync') return new AsyncStage(context, id, node);
  return node.kind === 'merge' ? new MergeStage(context, id, node) : new KeyedStage(context, id, node);
}

export class WorkerLoop {
  readonly #context: WorkerContext;
  readonly #stages = new Map<number, Stage>();
  /** Later stages come first, so that what is in flight drains before more is let in. */
  readonly #schedule: Stage[];
  /** The stages that the clock can bear on. */
  readonly #clockedStages: Stage[];
  readonly #nodeReports: NodeReport[] = [];
  readonly #scans = new Queue<ScanRequest>();
  readonly #chunks = new Queue<Uint8Array>();
  /** The epochs at whose ends the state is still to be saved. */
  readonly #checkpoints = new Queue<number>();
  /** Set while the first of them is being saved. */
  #saving: Writing<void> | undefined;
  #lastAnnounced = -1;
  #lastReported = -1;
  /** Known once it has been announced. */
  #lastEpoch: number | undefined;
  #busyMs = 0;
  #isStopped = false;
  /** The first error of any stage. */
  #failure: Failure | undefined;

  constructor(plan: Plan, setup: WorkerSetup) {
    const { parallelism } = setup;
    const roster = new Roster(setup.roster, parallelism);
    const mesh = new Mesh(setup.mesh, (sender, topic, frame) => this.#receive(sender, topic, frame));
    // The calls of a mapAsync go on only while the event loop does.
    const mayBlock = !plan.nodes.some(({ kind }) => kind === 'mapAsync');
    const reportOf = (node: number): NodeReport => {
      this.#nodeReports[node] ??= {
        watermarkMs: START_OF_TIME,
        stateSize: 0,
        combinedSize: 0,
        keyCount: 0,
        late: [],
        mostLateMs: 0,
        lateRises: 0,
        hasMiss: false,
        rejected: 0,
        failed: [],
        channels: undefined,
      };
      return this.#nodeReports[node];
    };
    const sampler = setup.sampleSize > 0 ? new Sampler(plan, setup.sampleSize, setup.parallelism) : undefined;
    this.#context = {
      ...setup,
      plan,
      sampler,
      warn: withoutRepeats((notice) => {
        mesh.send(parallelism, MESSAGE_TOPIC, encodeMessage({ type: 'notice', notice }));
        mesh.flush();
      }),
      mesh,
      shapes: new ShapeTable(setup.shapes),
      roster,
      credit: new Credit(setup.credit, parallelism, mesh),
      progress: new Progress(parallelism, plan.nodes.length),
      audience: new Audience(mesh, roster),
      worker: mesh.self,
      read: 0,
      results: 0,
      recordMs: Number.NaN,
      reportOf,
      block: (stage, until) => mayBlock && this.#block(stage, until),
      inherited: setup.checkpoints ? deserializeState(setup.checkpoints.inheritances) : [],
    };
    for (const id of stagesOf(plan)) this.#stages.set(id, createStage(this.#context, id));
    this.#schedule = [...this.#stages.values()].reverse();
    this.#clockedStages = usesClock(plan) ? this.#schedule : [];
  }

  async restore(): Promise<void> {
    for (const stage of this.#stages.values()) await stage.restore?.();
  }

  async run(): Promise<void> {
    try {
      await pump(
        this.#context.mesh.bell,
        TURN_MS,
        (seenRings) => this.#step(seenRings),
        () => this.#isStopped,
      );
    } finally {
      this.#saving?.return();
      for (const stage of this.#stages.values()) stage.close?.();
    }
  }

  describe(snapshot?: Snapshot): Report {
    const { recordMs } = this.#context;
    this.#context.recordMs = Number.NaN;
    return {
      type: 'report',
      epoch: this.#lastReported,
      read: this.#context.read,
      results: this.#context.results,
      nextClockMs: this.#clockedStages.reduce(
        (earliestMs, stage) => Math.min(earliestMs, stage.nextClockMs),
        END_OF_TIME,
      ),
      silentUntilMs: this.#clockedStages.reduce(
        (earliestMs, stage) => Math.min(earliestMs, stage.silentUntilMs),
        END_OF_TIME,
      ),
      busyMs: this.#busyMs,
      recordMs,
      ringFill: this.#context.mesh.takePeakFill(),
      // A run that is suspended ends with a checkpoint, and has no last epoch.
      samples: this.#lastReported === this.#lastEpoch || snapshot ? this.#context.sampler?.samples : undefined,
      snapshot,
      nodes: this.#nodeReports,
    };
  }

  inspect(): Inspection {
    const views: Inspection = [];
    for (const stage of this.#stages.values()) {
      stage.inspect((node) => {
        views[node] ??= { pending: [] };
        return views[node];
      });
    }
    return views;
  }

  stop(): void {
    this.#isStopped = true;
    this.#context.mesh.bell.ring();
  }

  #step(seenRings: number): boolean {
    const { mesh, credit, audience } = this.#context;
    const startMs = performance.now();
    mesh.receive();
    const hasWorked = this.#saving?.next() !== undefined || this.#runStages(this.#schedule) || this.#scan();
    audience.update();
    mesh.flush();
    this.#busyMs += performance.now() - startMs;
    if (!(hasWorked || this.#schedule.some(({ isAwaiting }) => isAwaiting))) credit.noteParking(seenRings);
    return hasWorked;
  }

  /** Steps stages until one has worked that other threads wait for. Returns whether any has worked. */
  #runStages(schedule: readonly Stage[]): boolean {
    let hasWorked = false;
    for (let index = 0; index < schedule.length; index++) {
      const stage = schedule[index];
      const { lastEnded } = stage;
      if (!this.#stepStage(stage)) continue;
      if (stage.lastEnded > lastEnded) this.#onEpochEnded(stage);
      if (stage.isWaitedFor) return true;
      hasWorked = true;
      index = -1;
    }
    return hasWorked;
  }

  /** A stage may run within another's function (`#block`), which could catch its error. So the error is kept, and thrown again. */
  #stepStage(stage: Stage): boolean {
    try {
      // No stage passes a checkpoint before all have reached it, so the worker's state is then that of one moment.
      const hasWorked = stage.step(this.#checkpoints.peek() ?? Number.POSITIVE_INFINITY);
      if (!this.#failure) return hasWorked;
    } catch (error) {
      this.#failure ??= { error };
    }
    throw this.#failure.error;
  }

  #onEpochEnded({ id, isWaitedFor, lastEnded: epoch }: Stage): void {
    const { mesh, parallelism } = this.#context;
    if (this.#schedule.some(({ lastEnded }) => lastEnded < epoch)) {
      if (isWaitedFor) mesh.post(parallelism, PROGRESS_TOPIC, encodeProgress(id, epoch, undefined));
    } else if (this.#checkpoints.peek() === epoch) this.#saving = this.#save(epoch);
    else this.#report(epoch);
  }

  *#save(epoch: number): Writing<void> {
    const snapshot = yield* saveWorker(this.#context, [...this.#stages.values()], epoch);
    this.#checkpoints.shift();
    this.#saving = undefined;
    this.#report(epoch, snapshot);
  }

  #report(epoch: number, snapshot?: Snapshot): void {
    const { mesh, audience, roster, parallelism, worker } = this.#context;
    this.#lastReported = epoch;
    mesh.post(parallelism, MESSAGE_TOPIC, encodeMessage(this.describe(snapshot)));
    audience.update();
    mesh.flush();
    if (roster.noteReport(worker, epoch)) mesh.bells[parallelism].ring();
  }

  /** The later stages run meanwhile, since they may be the receivers that it waits for. */
  #block(blocked: number, until: () => boolean): void {
    if (this.#failure) throw this.#failure.error;
    const { mesh, credit, audience } = this.#context;
    const laterStages = this.#schedule.filter(({ id }) => id > blocked);
    for (;;) {
      const seenRings = mesh.bell.rings;
      mesh.receive();
      const hasWorked = this.#runStages(laterStages);
      audience.update();
      mesh.flush();
      if (until()) return;
      if (hasWorked) continue;
      credit.noteParking(seenRings);
      mesh.bell.blockUntilRing(seenRings);
    }
  }

  #scan(): boolean {
    const request = this.#scans.shift();
    if (!request) return false;
    const stage = this.#stages.get(request.source);
    assert(stage instanceof ByteStage, 'only a source of bytes is scanned');
    const summary = stage.scan(request, request.file ? undefined : this.#chunks.shift());
    this.#context.mesh.send(this.#context.parallelism, MESSAGE_TOPIC, encodeMessage(summary));
    return true;
  }

  #receive(sender: number, topic: number, frame: Uint8Array): void {
    if (topic === MESSAGE_TOPIC) this.#obey(frame);
    else if (topic === PROGRESS_TOPIC) this.#context.progress.receive(sender, frame);
    else if (topic === CHUNK_TOPIC) this.#chunks.push(frame);
    else this.#stages.get(nodeOfTopic(topic))?.receive(sender, inputOfTopic(topic), frame);
  }

  #obey(frame: Uint8Array): void {
    const message = decodeToWorker(frame);
    if (message.type === 'scan') this.#scans.push(message);
    else if (message.type === 'epoch') this.#announce(message, frame);
    else for (const stage of this.#stages.values()) if (stage instanceof ByteStage) stage.discard(message.chunk);
    giveBack(frame);
  }

  /** A worker that is no feeder may hear of a sparse epoch twice: from the first feeder, and from the coordinator. */
  #announce(epoch: Epoch, frame: Uint8Array): void {
    const { number, feeders } = epoch;
    const { audience, worker } = this.#context;
    if (number <= this.#lastAnnounced) return;
    this.#lastAnnounced = number;
    if (epoch.isLast) this.#lastEpoch = number;
    if (epoch.isCheckpoint) this.#checkpoints.push(number);
    if (feeders) audience.begin(number, feeders);
    if (feeders?.[0] === worker) audience.tell(number, MESSAGE_TOPIC, copyOf(frame), feeders);
    for (const stage of this.#schedule) stage.expect(epoch);
  }
}
