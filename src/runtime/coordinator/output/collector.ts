/*
 * Gathers what the workers send back, and hands it to the outputs in order. Most epochs are handed over whole, when all
 * their workers have reported. A large one is handed over in pieces, as fast as its readers take them.
 */

import { FrameCodec } from '../../../data/frame.js';
import type { ShapeTable } from '../../../data/packed/shape-table.js';
import type { Plan } from '../../../plan/plan.js';
import { nodesOfKind, stageOf, stagesOf } from '../../../plan/topology.js';
import type { Credit } from '../../flow/credit.js';
import { branchLimit, type Limit, lowerOf, NOTHING_YET, Progress } from '../../flow/progress.js';
import type { Roster } from '../../flow/roster.js';
import { RECORDS_ONLY, type Report, TIMED_RECORDS } from '../../protocol.js';
import type { Ending } from '../ending.js';
import { EpochOutput } from './output-piece.js';
import { OutputQueue } from './output-queue.js';

/** How much of the rejected output is kept while nobody reads it. */
const MOST_UNREAD_REJECTION_BYTES = 1 << 20;

interface EpochResults {
  readonly outputs: Map<OutputQueue, EpochOutput>;
  /** By worker, if the epoch is a checkpoint. */
  readonly checkpointReports: Report[];
  reportCount: number;
}

export interface CollectorParts {
  readonly plan: Plan;
  readonly shapes: ShapeTable;
  readonly roster: Roster;
  readonly credit: Credit;
}

export class Collector {
  readonly outputs = new Map<number, OutputQueue>();
  readonly rejected: OutputQueue;
  readonly rejectionCodec: FrameCodec;
  /** The latest of each worker. */
  readonly reports: Report[];
  /** How many epochs have been handed over, and the workers that took part in the last of them. */
  retiredCount = 0;
  lastMembers: readonly number[] = [];
  /** Of the oldest epoch, unless all workers are. */
  feeders: readonly number[] | undefined;
  /** Called when the outputs have all results up to a checkpoint, and none after it. */
  onCheckpoint: (reports: readonly Report[]) => void = () => {};
  /** The stages that send to each output. */
  readonly #stagesByOutput = new Map<OutputQueue, number[]>();
  readonly #resultCodec: FrameCodec;
  readonly #progress: Progress;
  /** By the low 32 bits of the epoch's number, which is what a frame's label holds. */
  readonly #resultsByEpoch = new Map<number, EpochResults>();
  /** The last epoch in which a stage has given a bound. Until one does, there can be no pieces. */
  #lastBoundedEpoch = -1;

  constructor(
    private readonly run: CollectorParts,
    firstReports: readonly Report[],
    private readonly maxUnreadBytes: number,
    onRoom: () => void,
  ) {
    const { plan, shapes } = run;
    this.rejectionCodec = new FrameCodec(RECORDS_ONLY, shapes);
    this.#resultCodec = new FrameCodec(TIMED_RECORDS, shapes);
    for (const [id, { name }] of nodesOfKind(plan, 'output')) {
      const output = new OutputQueue(name, onRoom);
      this.outputs.set(id, output);
      this.#stagesByOutput.set(output, [stageOf(plan, id)]);
    }
    this.rejected = new OutputQueue('rejected', onRoom);
    this.#stagesByOutput.set(this.rejected, stagesOf(plan));
    this.reports = [...firstReports];
    this.#progress = new Progress(firstReports.length, plan.nodes.length);
  }

  /** One whose reader is so far behind that no more input may be let in. */
  get fullOutput(): OutputQueue | undefined {
    for (const output of this.#stagesByOutput.keys()) if (output.isFull) return output;
    return undefined;
  }

  /** A frame for a node that is no output holds rejections. Those that the coordinator has made have no worker. */
  receiveFrame(worker: number | undefined, node: number, frame: Uint8Array): void {
    const output = this.outputs.get(node) ?? this.rejected;
    const { batch, label } = (output === this.rejected ? this.rejectionCodec : this.#resultCodec).decode(frame);
    const { outputs } = this.#resultsOf(label);
    const epochOutput = outputs.get(output) ?? new EpochOutput(output === this.rejected);
    epochOutput.add({ worker, stage: stageOf(this.run.plan, node), frame, batch });
    outputs.set(output, epochOutput);
  }

  receiveProgress(worker: number, frame: Uint8Array): void {
    this.#lastBoundedEpoch = Math.max(this.#lastBoundedEpoch, this.#progress.receive(worker, frame) ?? -1);
  }

  receiveReport(worker: number, report: Report): void {
    this.reports[worker] = report;
    const results = this.#resultsOf(report.epoch);
    results.reportCount++;
    if (report.snapshot) results.checkpointReports[worker] = report;
  }

  /** Hands over what it can of the oldest epoch. Returns whether that was all of it. */
  retire(): boolean {
    const epoch = this.retiredCount;
    const results = this.#resultsByEpoch.get(epoch | 0);
    if (!results) return false;
    const members = this.run.roster.membersOf(epoch);
    if (results.reportCount < members.length) {
      if (epoch <= this.#lastBoundedEpoch) this.#handOverPieces(results, members);
      return false;
    }
    this.#resultsByEpoch.delete(this.retiredCount++ | 0);
    this.lastMembers = members;
    this.feeders = undefined;
    for (const [output, epochOutput] of results.outputs) this.#handOver(output, epochOutput, undefined);
    if (members.length < this.reports.length) this.#shareWatermarks(this.reports[members[0]]);
    if (epoch <= this.#lastBoundedEpoch) this.run.credit.lower();
    if (results.checkpointReports.length > 0) this.onCheckpoint(results.checkpointReports);
    return true;
  }

  end(ending: Ending): void {
    for (const output of this.#stagesByOutput.keys()) output.end(ending);
  }

  #handOverPieces({ outputs }: EpochResults, members: readonly number[]): void {
    for (const [output, epochOutput] of outputs) {
      const limit = output.isFull ? NOTHING_YET : this.#limitOf(output, members);
      if (limit !== NOTHING_YET) this.#handOver(output, epochOutput, limit);
    }
  }

  #limitOf(output: OutputQueue, members: readonly number[]): Limit {
    const epoch = this.retiredCount;
    let limit: Limit;
    for (const stage of this.#stagesByOutput.get(output) ?? []) {
      const senders = this.run.plan.nodes[stage].kind === 'source' ? (this.feeders ?? members) : members;
      const unfinished = senders.filter((worker) => this.reports[worker].epoch < epoch);
      const own = this.#progress.lowestLimitOf(stage, epoch, unfinished);
      limit = lowerOf(limit, output === this.rejected ? branchLimit(own, stage) : own);
    }
    return limit;
  }

  #handOver(output: OutputQueue, epochOutput: EpochOutput, limit: Limit): void {
    const piece = epochOutput.takePiece(limit);
    if (!piece) return;
    for (const { worker, stage, frame } of piece.finished)
      if (worker !== undefined) this.run.credit.repay(stage, worker, frame);
    const unreadBytes = output.state === 'unread' ? output.bufferedBytes : 0;
    if (output === this.rejected && unreadBytes > MOST_UNREAD_REJECTION_BYTES) return;
    // A program may end the run and only then read, so an epoch that has begun within the limit is kept whole.
    if (output !== this.rejected && !epochOutput.hasBegun && unreadBytes > this.maxUnreadBytes) {
      throw new Error(
        `Nothing reads the output "${output.name}", and more than ${this.maxUnreadBytes} bytes of it are waiting. Read it while the job runs, leave it out of the job, or raise maxUnreadBytes.`,
      );
    }
    epochOutput.hasBegun = true;
    output.add(piece);
  }

  /** A worker that has slept through an epoch has the same watermarks as the others, once it has caught up. */
  #shareWatermarks({ nodes }: Report): void {
    for (const report of this.reports) {
      for (let id = 0; id < nodes.length; id++) {
        const own = report.nodes[id];
        if (own) own.watermarkMs = nodes[id]?.watermarkMs ?? own.watermarkMs;
      }
    }
  }

  #resultsOf(epoch: number): EpochResults {
    const results = this.#resultsByEpoch.get(epoch | 0) ?? {
      outputs: new Map(),
      checkpointReports: [],
      reportCount: 0,
    };
    this.#resultsByEpoch.set(epoch | 0, results);
    return results;
  }
}
