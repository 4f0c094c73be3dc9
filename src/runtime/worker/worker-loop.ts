import { ShapeTable } from '../../data/packed/shape-table.js';
import { assert } from '../../errors.js';
import type { Plan } from '../../plan/plan.js';
import { stagesOf } from '../../plan/topology.js';
import { START_OF_TIME } from '../../time/marks.js';
import { Mesh } from '../../transport/mesh.js';
import { pump } from '../../transport/pump.js';
import { Queue } from '../../transport/queue.js';
import type { Inspection } from '../inspection.js';
import {
  CHUNK_TOPIC,
  decodeMessage,
  type Epoch,
  encodeMessage,
  inputOfTopic,
  MESSAGE_TOPIC,
  type NodeReport,
  nodeOfTopic,
  type Report,
  type ScanRequest,
  type Snapshot,
  type ToCoordinator,
  type ToWorker,
  type WorkerSetup,
} from '../protocol.js';
import type { Stage, WorkerContext } from './context.js';
import { Sampler } from './sampler.js';
import { restoreCounts, restoredStatesOf, saveWorker } from './saving.js';
import { ByteStage } from './sources/byte-stage.js';
import { PushedStage } from './sources/pushed-stage.js';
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

/** One worker's part of a run: it moves frames, runs whichever stage can go on, and reports each finished epoch. */
export class WorkerLoop {
  readonly #context: WorkerContext;
  readonly #stages = new Map<number, Stage>();
  /** Later stages come first, so that what is in flight drains before more is let in. */
  readonly #schedule: { readonly stage: Stage; epochsDone: number }[];
  readonly #nodeReports: NodeReport[] = [];
  readonly #scans = new Queue<ScanRequest>();
  readonly #chunks = new Queue<Uint8Array>();
  /** The epochs at whose ends the state is still to be saved. */
  readonly #checkpoints = new Queue<number>();
  #epochsReported = 0;
  /** Known once the last has been announced. */
  #epochCount: number | undefined;
  #busyMs = 0;
  #isStopped = false;

  constructor(plan: Plan, setup: WorkerSetup) {
    const mesh = new Mesh(setup.mesh, (sender, topic, frame) => this.#receive(sender, topic, frame));
    const reportOf = (node: number): NodeReport => {
      this.#nodeReports[node] ??= {
        watermarkMs: START_OF_TIME,
        stateSize: 0,
        combinedSize: 0,
        keyCount: 0,
        late: [],
        mostLateMs: 0,
        lateRises: 0,
        rejected: 0,
        failed: [],
      };
      return this.#nodeReports[node];
    };
    const sampler = setup.sampleSize > 0 ? new Sampler(Math.ceil(setup.sampleSize / setup.parallelism)) : undefined;
    this.#context = {
      ...setup,
      plan,
      sampler,
      mesh,
      shapes: new ShapeTable(setup.shapes),
      worker: mesh.self,
      read: 0,
      results: 0,
      reportOf,
      restored: restoredStatesOf(setup),
    };
    for (const id of stagesOf(plan)) this.#stages.set(id, createStage(this.#context, id));
    restoreCounts(this.#context);
    this.#context.restored = [];
    this.#schedule = [...this.#stages.values()].reverse().map((stage) => ({ stage, epochsDone: 0 }));
  }

  async run(): Promise<void> {
    try {
      await pump(
        this.#context.mesh.bell,
        TURN_MS,
        () => this.#step(),
        () => this.#isStopped,
      );
    } finally {
      for (const stage of this.#stages.values()) stage.close?.();
    }
  }

  describe(snapshot?: Snapshot): Report {
    return {
      type: 'report',
      read: this.#context.read,
      results: this.#context.results,
      nextClockMs: Math.min(...this.#schedule.map(({ stage }) => stage.nextClockMs)),
      busyMs: this.#busyMs,
      ringFill: this.#context.mesh.takePeakFill(),
      samples: this.#epochsReported === this.#epochCount ? this.#context.sampler?.samples : undefined,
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

  #step(): boolean {
    const startMs = performance.now();
    const hasMoved = this.#context.mesh.exchange();
    const hasWorked = this.#runStage() || this.#scan();
    if (hasWorked) this.#context.mesh.exchange();
    this.#busyMs += performance.now() - startMs;
    return hasMoved || hasWorked;
  }

  #runStage(): boolean {
    // No stage passes a checkpoint before all have reached it, so the worker's state is then that of one moment.
    const lastEpoch = this.#checkpoints.peek() ?? Number.POSITIVE_INFINITY;
    const entry = this.#schedule.find(({ stage, epochsDone }) => epochsDone <= lastEpoch && stage.step());
    if (!entry) return false;
    entry.epochsDone++;
    if (this.#schedule.every(({ epochsDone }) => epochsDone > this.#epochsReported)) this.#report();
    return true;
  }

  #scan(): boolean {
    const request = this.#scans.shift();
    if (!request) return false;
    const stage = this.#stages.get(request.source);
    assert(stage instanceof ByteStage, 'only a source of bytes is scanned');
    this.#tell(stage.scan(request, request.file ? undefined : this.#chunks.shift()));
    return true;
  }

  #report(): void {
    const snapshot = this.#checkpoints.peek() === this.#epochsReported++ ? this.#takeSnapshot() : undefined;
    this.#tell(this.describe(snapshot));
  }

  #takeSnapshot(): Snapshot {
    this.#checkpoints.shift();
    const stages = [...this.#stages.values()];
    return {
      state: saveWorker(this.#context, stages, this.#nodeReports),
      held: stages.flatMap((stage) => (stage instanceof ByteStage ? stage.heldPlaces : [])),
    };
  }

  #tell(message: ToCoordinator): void {
    this.#context.mesh.send(this.#context.parallelism, MESSAGE_TOPIC, encodeMessage(message));
  }

  #receive(sender: number, topic: number, frame: Uint8Array): void {
    if (topic === MESSAGE_TOPIC) this.#obey(decodeMessage<ToWorker>(frame));
    else if (topic === CHUNK_TOPIC) this.#chunks.push(frame);
    else this.#stages.get(nodeOfTopic(topic))?.receive(sender, inputOfTopic(topic), frame);
  }

  #obey(message: ToWorker): void {
    if (message.type === 'scan') this.#scans.push(message);
    else if (message.type === 'epoch') this.#announce(message);
    else for (const stage of this.#stages.values()) if (stage instanceof ByteStage) stage.discard(message.chunk);
  }

  #announce(epoch: Epoch): void {
    if (epoch.isLast) this.#epochCount = epoch.number + 1;
    if (epoch.isCheckpoint) this.#checkpoints.push(epoch.number);
    for (const stage of this.#stages.values()) stage.expect(epoch);
  }
}
