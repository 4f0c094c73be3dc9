/*
 * A stage that reads from edges. It merges an epoch's frames from all workers by ordinal. Most epochs take one round, when
 * every sender has ended. A large one takes many, each as far as the senders' bounds allow (../../flow/progress.ts).
 */

import { type Batch, EMPTY_BATCH, MARK_FIELDS, MarksBuilder, NO_MARKS, withMarks } from '../../../data/batch.js';
import { Merge, type Visitor } from '../../../data/merge.js';
import { compareOrdinals } from '../../../data/ordinals.js';
import type { Outflow } from '../../../operators/outlet.js';
import { Sequencer } from '../../../operators/sequencer.js';
import { demandOf, demandOn, portsInUse } from '../../../plan/demand.js';
import type { ReceivingNode } from '../../../plan/plan.js';
import { causeWidthOf } from '../../../plan/topology.js';
import { MarkKind } from '../../../time/marks.js';
import type { Saver } from '../../checkpoint/checkpoint.js';
import { type Limit, NOTHING_YET } from '../../flow/progress.js';
import { WatermarkBoard } from '../../flow/watermark-board.js';
import type { Inspector } from '../../inspection.js';
import type { Epoch } from '../../protocol.js';
import type { Consumer, Work, WorkerContext } from '../context.js';
import { END_OF_EPOCH } from '../pipeline/pipeline.js';
import { Stage } from '../stage.js';
import { type Arrival, Inbox } from './inbox.js';
import { InputWatermarks } from './input-watermarks.js';

/** Returns false if it has stopped for a full outflow. It is then called again with the same time, and goes on. */
export type Task = (timeMs: number, kind: number) => boolean;

export abstract class ReceivingStage extends Stage implements Visitor<Arrival> {
  readonly outflow: Outflow = { isFull: false, overflow: () => this.#overflow() };
  protected readonly sequencer: Sequencer;
  protected readonly inbox: Inbox;
  /** Whether other workers may be sleeping through what it is doing. */
  protected isSparse = false;
  readonly #board: WatermarkBoard;
  #isCatchingUp = false;
  readonly #ports: { readonly name: string; readonly consume: Consumer; readonly readsMarks: boolean }[];
  readonly #getsMarks: boolean;
  readonly #passesMarksOn: boolean;
  readonly #watermarks: InputWatermarks;
  /** Whether the coordinator needs the state of every channel after each epoch. */
  readonly #reportsChannels: boolean;
  readonly #marks: MarksBuilder;
  readonly #merge = new Merge<Arrival>();
  /** A task that has stopped, and those that have come up behind it. */
  readonly #backlog: (() => boolean)[] = [];

  constructor(
    context: WorkerContext,
    id: number,
    private readonly receiver: ReceivingNode,
  ) {
    super(context, id);
    const { plan } = context;
    this.sequencer = new Sequencer(causeWidthOf(plan, receiver), context.worker);
    this.inbox = new Inbox(context, id, receiver);
    this.#board = new WatermarkBoard(context.board, plan, id);
    this.#marks = new MarksBuilder(this.sequencer.ordinalWidth);
    this.#watermarks = new InputWatermarks(context, receiver, (kind, watermarkMs) =>
      this.#onCombined(kind, watermarkMs),
    );
    const saved = context.inherited[id]?.barriers;
    if (saved) this.#watermarks.restore(saved);
    const isAligned = plan.nodes.some((node) => node.kind === 'source' && node.timing?.alignment);
    this.#getsMarks = receiver.edges.some((_, input) => demandOf(plan, { node: id, input }).marks);
    this.#reportsChannels = isAligned && context.worker === 0 && this.#getsMarks;
    this.#ports = portsInUse(plan, id).map((name) => {
      const port = { node: id, name };
      const consume = receiver.kind === 'merge' ? this.pipeline.relay(port) : this.pipeline.produce(port);
      return { name, consume, readsMarks: demandOn(plan, port).marks };
    });
    this.#passesMarksOn = this.#ports.some(({ readsMarks }) => readsMarks);
  }

  receive(sender: number, input: number, frame: Uint8Array): void {
    this.inbox.add(sender, input, frame);
  }

  abstract onRows(arrival: Arrival, from: number, to: number): number;

  onMark({ input, batch }: Arrival, mark: number): void {
    const { ordinals, fields } = batch.marks;
    const at = mark * MARK_FIELDS;
    this.sequencer.follow(ordinals, mark);
    if (this.isSparse && !this.#fitsBoard(input, fields[at + 1], fields[at])) this.#callEveryone();
    this.#watermarks.accept(input, fields[at + 1], fields[at], fields[at + 2]);
  }

  override inspect(viewOf: Inspector): void {
    super.inspect(viewOf);
    Object.assign(viewOf(this.id), {
      watermarkMs: this.#watermarks.watermarkMs,
      channels: this.#watermarks.describe(),
    });
  }

  override save(stateOf: Saver): void {
    super.save(stateOf);
    // Every worker has the same. A receiver that gets no marks knows nothing true of its channels.
    if (this.context.worker === 0 && this.#getsMarks) stateOf(this.id).barriers = this.#watermarks.save();
  }

  protected canBegin(epoch: Epoch): boolean {
    return this.#hasRound(epoch, NOTHING_YET);
  }

  protected *run(epoch: Epoch): Work {
    const { pipeline, sequencer, inbox } = this;
    if (epoch.number > this.lastEnded + 1) this.#catchUp(epoch.number - 1);
    this.isSparse = epoch.feeders !== undefined;
    for (const { source } of epoch.addedSplits) this.#watermarks.addSplit(source);
    pipeline.beginEpoch(epoch);
    for (let isFirst = true; ; isFirst = false) {
      const limit = inbox.limitIn(epoch);
      for (const arrival of inbox.take(epoch.number)) this.#admit(arrival);
      if (isFirst) this.onEpoch?.(epoch);
      while (!this.advance(limit)) {
        this.#send();
        yield* pipeline.drain(sequencer.next);
        if (!this.canAdvance()) yield () => this.canAdvance();
      }
      this.#send();
      if (limit) sequencer.follow(limit, 0);
      if (!pipeline.isDrained) yield* pipeline.drain(limit ? sequencer.next : END_OF_EPOCH);
      this.endRound?.();
      for (const arrival of this.#merge.takeFinished()) inbox.release(arrival);
      if (!limit) break;
      pipeline.outbox.tellBound(sequencer.next);
      yield () => this.#hasRound(epoch, limit);
    }
    if (epoch.feeders?.[0] === this.context.worker) this.#watermarks.writeTo(this.#board, epoch.number);
    if (this.#reportsChannels) this.context.reportOf(this.id).channels = this.#watermarks.describe();
  }

  /** Goes on up to the limit. Returns false if it has stopped for a full outflow. */
  protected advance(limit: Limit): boolean {
    while (this.#backlog.length > 0 && this.#backlog[0]()) this.#backlog.shift();
    return this.#backlog.length === 0 && this.#merge.visit(this, limit);
  }

  /** For a stage that may also stop for something that has yet to happen. Whatever makes this true must ring the bell. */
  protected canAdvance(): boolean {
    return true;
  }

  /** Runs the task now or, if an earlier one has stopped, after that. */
  protected perform(task: Task, timeMs: number, kind = 0): void {
    if (this.#backlog.length > 0 || !task(timeMs, kind)) this.later(task, timeMs, kind);
  }

  /** Has the task run before the next row or mark. */
  protected later(task: Task, timeMs: number, kind = 0): void {
    this.#backlog.push(() => task(timeMs, kind));
  }

  /** Empties what the stage holds for a port. The batch has no marks. */
  protected abstract takeRows(port: string): Batch;

  /** Sends what the stage has rejected, and drops what it holds for the ports that nothing reads. */
  protected afterSending?(): void;

  /** All that the round has led to has been sent. */
  protected endRound?(): void;

  /** Comes before any row or mark of the epoch. */
  protected onEpoch?(epoch: Epoch): void;

  /** Whether the stage has all that it needs for a frame. Whatever makes that so must ring the bell. */
  protected isReady?(arrival: Arrival): boolean;

  /** A combiner's rows may come at any time before their windows are due, so they need no merging. */
  protected takePartials?(arrival: Arrival): void;

  /** The combined watermark has risen. What this puts out goes ahead of the watermark. */
  protected onWatermark?(watermarkMs: number): void;

  /** All inputs have ended. The watermark has reached the end of time, now or earlier. */
  protected onEnd?(): void;

  /** Whether the senders have come beyond the limit of the last round. */
  #hasRound(epoch: Epoch, lastLimit: NonNullable<Limit>): boolean {
    const limit = this.inbox.limitIn(epoch);
    if (limit === NOTHING_YET) return false;
    if (limit && lastLimit !== NOTHING_YET && compareOrdinals(limit, 0, lastLimit, 0) <= 0) return false;
    return !this.isReady || this.inbox.peek(epoch.number).every((arrival) => this.isReady?.(arrival));
  }

  /** Nothing is due at these watermarks, and the later stages look up their own. */
  #catchUp(missedEpoch: number): void {
    this.isSparse = false;
    this.#isCatchingUp = true;
    this.#watermarks.readFrom(this.#board, missedEpoch);
    this.#isCatchingUp = false;
  }

  #fitsBoard(input: number, channel: number, kind: number): boolean {
    const isRise = kind === MarkKind.Watermark || kind === MarkKind.Floor;
    return isRise && channel < this.#board.channelLimit && this.#watermarks.isCounted(input, channel);
  }

  #callEveryone(): void {
    this.context.audience.callEveryone(this.pipeline.outbox.epoch);
    this.isSparse = false;
  }

  #admit(arrival: Arrival): void {
    if (!arrival.isPartial) {
      this.#merge.add(arrival, arrival.batch);
      return;
    }
    this.takePartials?.(arrival);
    this.inbox.release(arrival);
  }

  #onCombined(kind: number, watermarkMs: number): void {
    if (kind === MarkKind.Watermark) this.onWatermark?.(watermarkMs);
    else if (kind === MarkKind.End) this.onEnd?.();
    if (this.#passesMarksOn && !this.#isCatchingUp) this.perform(this.#passOn, watermarkMs, kind);
  }

  readonly #passOn: Task = (watermarkMs, kind) => {
    this.sequencer.stampMark(this.#marks.ordinals);
    this.#marks.pushFields(kind, 0, watermarkMs);
    return true;
  };

  /** The pipeline must be drained before the stage puts out any more. */
  #send(): void {
    const marks = this.#marks.take();
    for (const { name, consume, readsMarks } of this.#ports) {
      const rows = this.takeRows(name);
      const own = readsMarks ? marks : NO_MARKS;
      if (rows !== EMPTY_BATCH || own !== NO_MARKS) consume(withMarks(rows, own));
    }
    this.afterSending?.();
    this.outflow.isFull = false;
  }

  #overflow(): void {
    this.#send();
    const { receiver } = this;
    // The user's own function, or a gap, can make any number of results. What others make at one go is bounded by their state.
    const isUnbounded =
      receiver.kind === 'process' || (receiver.kind === 'window' && receiver.spec.mostEmptyWindows !== undefined);
    this.pipeline.drainAtOnce(this.sequencer.next, isUnbounded);
    this.outflow.isFull = true;
  }
}
