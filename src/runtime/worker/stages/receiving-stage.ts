import { batchOf, EMPTY_BATCH, MARK_FIELDS, MarksBuilder, withMarks } from '../../../data/batch.js';
import { decodeFrameLabel, FrameCodec, type PackedBatch } from '../../../data/frame.js';
import { mergeBatches } from '../../../data/merge.js';
import { branchOrdinals } from '../../../data/ordinals.js';
import { Sequencer } from '../../../operators/sequencer.js';
import { demandOf, demandOn, layoutOf, portsInUse } from '../../../plan/demand.js';
import type { ReceivingNode } from '../../../plan/plan.js';
import { causeWidthOf } from '../../../plan/topology.js';
import { MarkKind } from '../../../time/marks.js';
import type { Saver } from '../../checkpoint/checkpoint.js';
import type { Inspector } from '../../inspection.js';
import { type Epoch, PARTIALS_LABEL } from '../../protocol.js';
import type { Consumer, Stage, WorkerContext } from '../context.js';
import { Pipeline } from '../pipeline/pipeline.js';
import { savedStatesOf } from '../saving.js';
import { InputWatermarks } from './input-watermarks.js';

export interface Arrival {
  readonly input: number;
  readonly frame: Uint8Array;
  readonly batch: PackedBatch;
}

interface Inbox {
  epoch: Epoch | undefined;
  readonly frames: { readonly input: number; readonly frame: Uint8Array }[];
  missingEnds: number;
}

/** A stage that reads from edges. It waits for an epoch's frames from all workers, and merges them by ordinal. */
export abstract class ReceivingStage implements Stage {
  protected readonly pipeline: Pipeline;
  protected readonly sequencer: Sequencer;
  /** By port, for those that something reads. */
  protected readonly consumers = new Map<string, Consumer>();
  /** By input. */
  protected readonly codecs: FrameCodec[];
  readonly #watermarks: InputWatermarks;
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
    private readonly receiver: ReceivingNode,
  ) {
    const { plan, parallelism } = context;
    this.pipeline = new Pipeline(context, id);
    this.sequencer = new Sequencer(causeWidthOf(plan, receiver), context.worker);
    this.codecs = receiver.edges.map(
      (_, input) => new FrameCodec(layoutOf(demandOf(plan, { node: id, input })), context.shapes),
    );
    this.#marks = new MarksBuilder(this.sequencer.ordinalWidth);
    this.#senderEpochs = new Float64Array(receiver.edges.length * parallelism);
    this.#watermarks = new InputWatermarks(context, receiver, (kind, watermarkMs) =>
      this.#onCombined(kind, watermarkMs),
    );
    const saved = savedStatesOf(context, id).at(0)?.barriers;
    if (saved) this.#watermarks.restore(saved);
    const isAligned = plan.nodes.some((node) => node.kind === 'source' && node.timing?.alignment);
    this.#reportsChannels =
      isAligned && context.worker === 0 && receiver.edges.some((_, input) => demandOf(plan, { node: id, input }).marks);
    for (const name of portsInUse(plan, id)) {
      const port = { node: id, name };
      const consumer = receiver.kind === 'merge' ? this.pipeline.relay(port) : this.pipeline.produce(port);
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
    for (const { source } of epoch.addedSplits) this.#watermarks.addSplit(source);
    this.pipeline.runEpoch(epoch, () => {
      for (const { frame } of frames) this.pipeline.arena.adopt(frame);
      const arrivals: Arrival[] = [];
      for (const { input, frame } of frames.filter((each) => each.frame.length > 0)) {
        if (decodeFrameLabel(frame) === PARTIALS_LABEL) this.takePartials?.(frame);
        else arrivals.push(this.#decode(input, frame));
      }
      this.run(epoch, arrivals);
    });
    if (this.#reportsChannels) this.context.reportOf(this.id).channels = this.#watermarks.describe();
    return true;
  }

  inspect(viewOf: Inspector): void {
    this.pipeline.inspect(viewOf);
    Object.assign(viewOf(this.id), {
      watermarkMs: this.#watermarks.watermarkMs,
      channels: this.#watermarks.describe(),
    });
  }

  save(stateOf: Saver): void {
    this.pipeline.save(stateOf);
    stateOf(this.id).barriers = this.#watermarks.save();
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

  /** Hands runs of rows to `onRows`, and marks to the barrier, in the order of their ordinals. */
  protected merge(arrivals: readonly Arrival[], onRows: (arrival: number, from: number, to: number) => void): void {
    mergeBatches(
      arrivals.map(({ batch }) => batch),
      onRows,
      (arrival, mark) => this.#takeMark(arrivals[arrival], mark),
    );
  }

  protected sendMarks(): void {
    const batch = withMarks(EMPTY_BATCH, this.#marks.take());
    for (const consume of this.#markReaders) consume(batch);
  }

  #takeMark({ input, batch }: Arrival, mark: number): void {
    const { ordinals, fields } = batch.marks;
    const at = mark * MARK_FIELDS;
    this.sequencer.follow(ordinals, mark);
    this.#watermarks.accept(input, fields[at + 1], fields[at], fields[at + 2]);
  }

  #onCombined(kind: number, watermarkMs: number): void {
    if (kind === MarkKind.Watermark) this.onWatermark(watermarkMs);
    else if (kind === MarkKind.End) this.onEnd?.();
    if (this.#markReaders.length === 0) return;
    this.sequencer.stampMark(this.#marks.ordinals);
    this.#marks.pushFields(kind, 0, watermarkMs);
  }

  #decode(input: number, frame: Uint8Array): Arrival {
    const { batch } = this.codecs[input].decode(frame);
    if (this.receiver.edges.length === 1) return { input, frame, batch };
    const marks = { ordinals: branchOrdinals(batch.marks.ordinals, input), fields: batch.marks.fields };
    return { input, frame, batch: batchOf(branchOrdinals(batch.ordinals, input), marks, batch) };
  }

  #inboxOf(epoch: number): Inbox {
    const inbox = this.#inboxes.get(epoch) ?? { epoch: undefined, frames: [], missingEnds: this.#senderEpochs.length };
    this.#inboxes.set(epoch, inbox);
    return inbox;
  }
}
