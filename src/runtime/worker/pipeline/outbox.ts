/* The one way out of a stage. It calls the workers that get rows, keeps the stage's credit, and tells how far it has come. */

import type { Ordinals } from '../../../data/ordinals.js';
import { stageOf } from '../../../plan/topology.js';
import { kibOf } from '../../flow/credit.js';
import { encodeProgress, type Limit } from '../../flow/progress.js';
import { type Epoch, PROGRESS_TOPIC } from '../../protocol.js';
import type { Work, WorkerContext } from '../context.js';

/** Receivers can start on a part of the allowance while the stage fills the rest. */
const BOUNDS_PER_ALLOWANCE = 4;

export class Outbox {
  epoch = 0;
  /** Whether other threads wait for this stage in this epoch. They do not for a source on a worker that is no feeder. */
  isWaitedFor = true;
  /** Sends what the stage holds back, and that a bound would promise to have been sent. */
  beforeBound: (() => void) | undefined;
  readonly #hasEdges: boolean;
  readonly #isSource: boolean;
  readonly #kibPerBound: number;
  #kibSinceBound = 0;

  constructor(
    private readonly context: WorkerContext,
    private readonly stage: number,
  ) {
    const { plan } = context;
    this.#hasEdges = plan.nodes.some(
      (node) => 'edges' in node && node.edges.some(({ from }) => stageOf(plan, from.node) === stage),
    );
    this.#isSource = plan.nodes[stage].kind === 'source';
    this.#kibPerBound = context.credit.usualAllowanceKib / BOUNDS_PER_ALLOWANCE;
  }

  /** Whether `pace` has anything to do. */
  get needsPacing(): boolean {
    return this.#kibSinceBound > 0 && (this.#kibSinceBound >= this.#kibPerBound || this.#isOverdrawn());
  }

  begin({ number, feeders }: Epoch): void {
    this.epoch = number;
    this.isWaitedFor = !(this.#isSource && feeders) || feeders.includes(this.context.worker);
    this.#kibSinceBound = 0;
  }

  /** Takes the frame over. The receiver may be the coordinator. */
  sendRows(receiver: number, topic: number, frame: Uint8Array): void {
    const { credit, audience, mesh, parallelism } = this.context;
    if (receiver < parallelism) audience.call(receiver, this.epoch);
    this.#kibSinceBound += kibOf(frame);
    credit.borrow(this.stage, frame);
    // The coordinator can use rows only after a bound or a report, which wakes it.
    if (receiver < parallelism) mesh.send(receiver, topic, frame);
    else mesh.post(receiver, topic, frame);
  }

  /** Lets the receivers use all that comes before the bound, and then pauses for as long as they are too far behind. */
  *pace(bound: Ordinals): Work {
    const { credit } = this.context;
    this.tellBound(bound);
    // It stops even if it is not overdrawn, so that the frames move and the later stages get their turn.
    credit.setPaused(true);
    yield () => !this.#isOverdrawn();
    credit.setPaused(false);
  }

  tellBound(bound: Ordinals): void {
    const { mesh, parallelism } = this.context;
    this.beforeBound?.();
    this.#kibSinceBound = 0;
    this.#tellWorkers(bound);
    if (this.isWaitedFor) mesh.send(parallelism, PROGRESS_TOPIC, encodeProgress(this.stage, this.epoch, bound));
  }

  /** The coordinator hears of the end from the worker's loop, mostly by its report. */
  end(): void {
    this.#tellWorkers(undefined);
  }

  #isOverdrawn(): boolean {
    return this.context.credit.isOverdrawn(this.stage);
  }

  #tellWorkers(bound: Limit): void {
    const { audience, progress, worker } = this.context;
    if (!this.#hasEdges) return;
    progress.note(this.stage, worker, this.epoch, bound);
    if (this.isWaitedFor)
      audience.tell(this.epoch, PROGRESS_TOPIC, encodeProgress(this.stage, this.epoch, bound), [worker]);
  }
}
