import { decodeFrameLabel, FrameCodec } from '../../../data/frame.js';
import type { ShapeTable } from '../../../data/packed/shape-table.js';
import type { Plan } from '../../../plan/plan.js';
import { nodesOfKind } from '../../../plan/topology.js';
import { RECORDS_ONLY, type Report, type Snapshot } from '../../protocol.js';
import type { Ending } from '../ending.js';
import type { Delivery } from './epoch-output.js';
import { OutputQueue } from './output-queue.js';

/** How much of the rejected output is kept while nobody reads it. */
const MOST_UNREAD_REJECTION_BYTES = 1 << 20;

interface EpochResults {
  readonly deliveries: Map<OutputQueue, Delivery[]>;
  /** By worker, if the epoch is a checkpoint. */
  readonly snapshots: Snapshot[];
  reportCount: number;
}

/** Gathers what the workers send back, and hands an epoch's results to the outputs when all have finished it. */
export class Collector {
  readonly outputs = new Map<number, OutputQueue>();
  readonly rejected: OutputQueue;
  /** Of the frames that it takes. */
  readonly codec: FrameCodec;
  /** The latest of each worker. */
  readonly reports: Report[];
  /** How many epochs have been handed over. */
  retiredCount = 0;
  /** Called when the outputs have all results up to a checkpoint, and none after it. */
  onSnapshots: (snapshots: readonly Snapshot[]) => void = () => {};
  /** By the low 32 bits of the epoch's number, which is what a frame's label holds. */
  readonly #resultsByEpoch = new Map<number, EpochResults>();
  readonly #reportCounts: number[];

  constructor(
    plan: Plan,
    shapes: ShapeTable,
    firstReports: readonly Report[],
    private readonly maxUnreadBytes: number,
    onRoom: () => void,
  ) {
    this.codec = new FrameCodec(RECORDS_ONLY, shapes);
    for (const [id, { name }] of nodesOfKind(plan, 'output'))
      this.outputs.set(id, new OutputQueue(name, this.codec, onRoom));
    this.rejected = new OutputQueue('rejected', this.codec, onRoom);
    this.reports = [...firstReports];
    this.#reportCounts = firstReports.map(() => 0);
  }

  /** One whose reader is so far behind that no more input may be let in. */
  get fullOutput(): OutputQueue | undefined {
    for (const output of this.outputs.values()) if (output.isFull) return output;
    return this.rejected.isFull ? this.rejected : undefined;
  }

  /** A frame for a node that is no output holds rejections. */
  receiveFrame(node: number, frame: Uint8Array): void {
    const output = this.outputs.get(node);
    const { deliveries } = this.#resultsOf(decodeFrameLabel(frame));
    const known = deliveries.get(output ?? this.rejected) ?? [];
    known.push({ branch: output ? undefined : node, frame });
    deliveries.set(output ?? this.rejected, known);
  }

  receiveReport(worker: number, report: Report): void {
    this.reports[worker] = report;
    const results = this.#resultsOf(this.#reportCounts[worker]++);
    results.reportCount++;
    if (report.snapshot) results.snapshots[worker] = report.snapshot;
  }

  /** Hands over the oldest epoch if it is complete. Returns whether it was. */
  retire(): boolean {
    const results = this.#resultsByEpoch.get(this.retiredCount | 0);
    if (results?.reportCount !== this.reports.length) return false;
    this.#resultsByEpoch.delete(this.retiredCount++ | 0);
    for (const [output, deliveries] of results.deliveries) {
      const limitBytes = output === this.rejected ? MOST_UNREAD_REJECTION_BYTES : this.maxUnreadBytes;
      if (output.state !== 'unread' || output.bufferedBytes <= limitBytes) output.add(deliveries);
      else if (output !== this.rejected) {
        throw new Error(
          `Nothing reads the output "${output.name}", and more than ${limitBytes} bytes of it are waiting. Read it while the job runs, leave it out of the job, or raise maxUnreadBytes.`,
        );
      }
    }
    if (results.snapshots.length > 0) this.onSnapshots(results.snapshots);
    return true;
  }

  end(ending: Ending): void {
    for (const output of [...this.outputs.values(), this.rejected]) output.end(ending);
  }

  #resultsOf(epoch: number): EpochResults {
    const results = this.#resultsByEpoch.get(epoch | 0) ?? { deliveries: new Map(), snapshots: [], reportCount: 0 };
    this.#resultsByEpoch.set(epoch | 0, results);
    return results;
  }
}
