import { type Batch, EMPTY_BATCH, MARK_FIELDS, MarksBuilder } from '../../../data/batch.js';
import { decodeFrame, decodeFrameLabel, type FrameLayout } from '../../../data/frame.js';
import { branchPaths, mergePaths, type Paths } from '../../../data/paths.js';
import { Sequencer } from '../../../operators/sequencer.js';
import { demandOf, demandOn, layoutOf, portsInUse } from '../../../plan/demand.js';
import type { HeadNode } from '../../../plan/plan.js';
import { causeWidthOf } from '../../../plan/topology.js';
import { MarkKind } from '../../../time/marks.js';
import type { Saver } from '../../checkpoint/checkpoint.js';
import type { Inspector } from '../../inspection.js';
import { type Epoch, PARTIALS_LABEL } from '../../protocol.js';
import type { Consumer, Stage, WorkerContext } from '../context.js';
import { Pipeline } from '../pipeline/pipeline.js';
import { savedStatesOf } from '../saving.js';
import { Barriers } from './barriers.js';

export interface Arrival {
  readonly input: number;
  readonly frame: Uint8Array;
  readonly batch: Batch;
}

interface Inbox {
  epoch: Epoch | undefined;
  readonly frames: { readonly input: number; readonly frame: Uint8Array }[];
  missingEnds: number;
}

/** A stage that reads from edges. It waits for an epoch's frames from all workers, and merges them by path. */
export abstract class HeadStage implements Stage {
  protected readonly pipeline: Pipeline;
  protected readonly sequencer: Sequencer;
  /** By port, for those that something reads. */
  protected readonly consumers = new Map<string, Consumer>();
  protected readonly layouts: FrameLayout[];
  readonly #barriers: Barriers;
  /** Whether the coordinator needs the state of every channel after each epoch. */
  readonly #reportsChannels: boolean;
  readonly #marks: MarksBuilder;
  readonly #markReaders: Consumer[] = [];
  /** By epoch. Other workers may be ahead, so frames can come before their epoch is announced here. */
  readonly #inboxes = new Map<number, Inbox>();
  /** By input and sender: the epoch that its next frame belongs to. */
  readonly #senderEpochs: Float64Array;
  #nextEpoch = 0;

  constructor(
    protected readonly context: WorkerContext,
    protected readonly id: number,
    private readonly head: HeadNode,
  ) {
    const { plan, parallelism } = context;
    this.pipeline = new Pipeline(context, id);
    this.sequencer = new Sequencer(causeWidthOf(plan, head), context.worker);
    this.layouts = head.edges.map((_, input) => layoutOf(demandOf(plan, { node: id, input })));
    this.#marks = new MarksBuilder(this.sequencer.pathWidth);
    this.#senderEpochs = new Float64Array(head.edges.length * parallelism);
    this.#barriers = new Barriers(context, head, (kind, watermarkMs) => this.#onCombined(kind, watermarkMs));
    const saved = savedStatesOf(context, id).at(0)?.barriers;
    if (saved) this.#barriers.restore(saved);
    const isAligned = plan.nodes.some((node) => node.kind === 'source' && node.timing?.alignment);
    this.#reportsChannels =
      isAligned && context.worker === 0 && head.edges.some((_, input) => demandOf(plan, { node: id, input }).marks);
    for (const name of portsInUse(plan, id)) {
      const port = { node: id, name };
      const consumer = head.kind === 'merge' ? this.pipeline.relay(port) : this.pipeline.produce(port);
      this.consumers.set(name, consumer);
      if (demandOn(plan, port).marks) this.#markReaders.push(consumer);
    }
  }

  get nextClockMs(): number {
    return this.pipeline.nextClockMs;
  }

  receive(sender: number, input: number, frame: Uint8Array): void {
    const place = input * this.context.parallelism + sender;
    const inbox = this.#inboxOf(this.#senderEpochs[place]);
    inbox.frames.push({ input, frame });
    if (frame.length > 0) return;
    this.#senderEpochs[place]++;
    inbox.missingEnds--;
  }

  expect(epoch: Epoch): void {
    this.#inboxOf(epoch.number).epoch = epoch;
  }

  step(): boolean {
    const inbox = this.#inboxes.get(this.#nextEpoch);
    if (!inbox?.epoch || inbox.missingEnds > 0) return false;
    if (this.isReady && !inbox.frames.every(({ frame }) => this.isReady?.(frame))) return false;
    this.#inboxes.delete(this.#nextEpoch++);
    const { epoch, frames } = inbox;
    for (const { source } of epoch.addedSplits) this.#barriers.addSplit(source);
    this.pipeline.runEpoch(epoch, () => {
      for (const { frame } of frames) this.pipeline.arena.adopt(frame);
      const arrivals: Arrival[] = [];
      for (const { input, frame } of frames.filter((each) => each.frame.length > 0)) {
        if (decodeFrameLabel(frame) === PARTIALS_LABEL) this.takePartials?.(frame);
        else arrivals.push(this.#decode(input, frame));
      }
      this.run(epoch, arrivals);
    });
    if (this.#reportsChannels) this.context.reportOf(this.id).channels = this.#barriers.describe();
    return true;
  }

  inspect(viewOf: Inspector): void {
    this.pipeline.inspect(viewOf);
    Object.assign(viewOf(this.id), { watermarkMs: this.#barriers.watermarkMs, channels: this.#barriers.describe() });
  }

  save(stateOf: Saver): void {
    this.pipeline.save(stateOf);
    stateOf(this.id).barriers = this.#barriers.save();
  }

  /** Must call `merge`, send its rows on, and then call `sendMarks`. */
  protected abstract run(epoch: Epoch, arrivals: readonly Arrival[]): void;

  /** Whether the stage has all that it needs for a frame. Whatever makes that so must ring the bell. */
  protected isReady?(frame: Uint8Array): boolean;

  /** A combiner's rows may come at any time before their windows are due, so they need no merging. */
  protected takePartials?(frame: Uint8Array): void;

  /** The combined watermark has risen. What this puts out goes ahead of the watermark. */
  protected abstract onWatermark(watermarkMs: number): void;

  /** All inputs have ended. The watermark has reached the end of time, now or earlier. */
  protected onEnd?(): void;

  /** Hands runs of rows to `onRows`, and marks to the barrier, in the order of their paths. */
  protected merge(arrivals: readonly Arrival[], onRows: (arrival: number, from: number, to: number) => void): void {
    const lists: Paths[] = arrivals.flatMap(({ batch }) => [batch.paths, batch.marks.paths]);
    mergePaths(lists, (list, from, to) => {
      if ((list & 1) === 0) onRows(list >> 1, from, to);
      else this.#takeMarks(arrivals[list >> 1], from, to);
    });
  }

  protected sendMarks(): void {
    const batch = { ...EMPTY_BATCH, marks: this.#marks.take() };
    for (const consume of this.#markReaders) consume(batch);
  }

  #takeMarks({ input, batch }: Arrival, from: number, to: number): void {
    const { paths, fields } = batch.marks;
    for (let mark = from; mark < to; mark++) {
      this.sequencer.follow(paths, mark);
      this.#barriers.accept(
        input,
        fields[mark * MARK_FIELDS + 1],
        fields[mark * MARK_FIELDS],
        fields[mark * MARK_FIELDS + 2],
      );
    }
  }

  #onCombined(kind: number, watermarkMs: number): void {
    if (kind === MarkKind.Watermark) this.onWatermark(watermarkMs);
    else if (kind === MarkKind.End) this.onEnd?.();
    if (this.#markReaders.length === 0) return;
    this.sequencer.stampMark(this.#marks.paths);
    this.#marks.pushFields(kind, 0, watermarkMs);
  }

  #decode(input: number, frame: Uint8Array): Arrival {
    const { batch } = decodeFrame(frame, this.layouts[input]);
    if (this.head.edges.length === 1) return { input, frame, batch };
    const marks = { ...batch.marks, paths: branchPaths(batch.marks.paths, input) };
    return { input, frame, batch: { ...batch, paths: branchPaths(batch.paths, input), marks } };
  }

  #inboxOf(epoch: number): Inbox {
    const inbox = this.#inboxes.get(epoch) ?? { epoch: undefined, frames: [], missingEnds: this.#senderEpochs.length };
    this.#inboxes.set(epoch, inbox);
    return inbox;
  }
}
