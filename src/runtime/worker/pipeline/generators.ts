import { type Batch, batchOf, EMPTY_BATCH, MARK_FIELDS, RECORD, TIME, withMarks } from '../../../data/batch.js';
import type { Ordinals } from '../../../data/ordinals.js';
import { isBehind } from '../../../kernels/window-rules.js';
import { labelOf, type Timing } from '../../../plan/plan.js';
import { ordinalWidthOf } from '../../../plan/topology.js';
import { Channel } from '../../../time/channel.js';
import { END_OF_TIME, MarkKind } from '../../../time/marks.js';
import { type ChannelSpec, lagBehindLargestMs, readsClock, readsRecords } from '../../../time/strategy.js';
import type { Saver } from '../../checkpoint/checkpoint.js';
import { OperatorError } from '../../failure.js';
import type { Inspector } from '../../inspection.js';
import type { Epoch, Signal } from '../../protocol.js';
import { isSampled } from '../../samples.js';
import { channelIdsOf } from '../channel-ids.js';
import type { Consumer, PipelinePart, WorkerContext } from '../context.js';
import { placeOf, type Sampler } from '../sampling/sampler.js';
import { GeneratorMarks, signalOrdinal, TICK_ORDINAL } from './generator-marks.js';
import { type TraceLine, traceLineOf } from './trace.js';

const WITHOUT_WATERMARKS: ChannelSpec = { generator: { type: 'none' }, ticks: { everyRecords: 1 } };

/** The channels that one worker runs for a source, or the one that it has for a watermarks node. */
export class Generators implements PipelinePart {
  /** Takes the rows, with their marks, that the channels have seen or that need none. */
  readonly next: Consumer;
  readonly #spec: ChannelSpec;
  readonly #sampler: Sampler | undefined;
  readonly #readsClock: boolean;
  readonly #channels = new Map<number, Channel>();
  readonly #marks: GeneratorMarks;
  #epoch: Epoch | undefined;
  #thinsMarks = false;
  #recordCount = 0;
  #lastRecordMs = 0;

  constructor(
    private readonly context: WorkerContext,
    private readonly node: number,
    private readonly timing: Timing | undefined,
    channels: Iterable<number>,
    next: Consumer,
    private readonly trace: Consumer | undefined,
    private readonly guard: (batch: Batch, nowMs: number) => Batch,
  ) {
    this.#spec = timing?.channel ?? WITHOUT_WATERMARKS;
    this.#sampler = isSampled(context.plan, node) ? context.sampler : undefined;
    this.next = this.#sampler?.provenance.remembering(node, next) ?? next;
    this.#readsClock = readsClock(this.#spec);
    this.#marks = new GeneratorMarks(ordinalWidthOf(context.plan, node));
    for (const index of channels) this.addChannel(index);
    this.#restore();
  }

  addChannel(index: number): void {
    this.#channels.set(index, new Channel(this.#spec, (kind, ms) => this.#marks.add(index, kind, ms)));
  }

  get nextClockMs(): number {
    const isAtRest = this.#epoch?.isAtRest ?? false;
    return this.#earliestOf((channel) => channel.nextClockMs(isAtRest));
  }

  get silentUntilMs(): number {
    return this.#earliestOf((channel) => channel.silentUntilMs);
  }

  beginEpoch(epoch: Epoch): void {
    this.#epoch = epoch;
    if (this.#readsClock) {
      for (const [index, channel] of this.#channels) {
        this.#marks.follow(TICK_ORDINAL, 0);
        const quietMs = epoch.quietMs[this.node]?.[index] ?? epoch.runningMs - this.#lastRecordMs;
        this.#callGenerator(undefined, () => channel.onClock(epoch.clockMs, quietMs));
      }
    }
    const { signals } = epoch;
    for (let index = 0; index < signals.length; index++)
      if (signals[index].node === this.node) this.#obey(signals[index], signalOrdinal(index));
    this.#sendMarks();
  }

  inspect(viewOf: Inspector): void {
    viewOf(this.node).generator = {
      recordCount: this.#recordCount,
      quietMs: (this.#epoch?.runningMs ?? 0) - this.#lastRecordMs,
    };
  }

  save(stateOf: Saver): void {
    const ids = channelIdsOf(this.context, this.node);
    stateOf(this.node).generators = new Map(
      [...this.#channels].map(([index, channel]) => [ids[index], channel.save()]),
    );
  }

  /**
   * Gives the rows their times, lets the channel see them, and passes them on with its marks in place of theirs. With
   * `thinsMarks`, those are only the last, and the ones that a row is behind.
   */
  accept(input: Batch, channelIndex: number, thinsMarks = false): void {
    this.#thinsMarks = thinsMarks;
    const channel = this.#channels.get(channelIndex);
    if (!channel) return;
    const { watermarkMs, largestTimeMs } = channel;
    const batch = input.ordinals.count > 0 && this.timing ? this.#assignAndObserve(input, this.timing, channel) : input;
    this.#recordCount += batch.ordinals.count;
    if (this.#sampler && batch.ordinals.count > 0) this.#sample(batch, channelIndex, watermarkMs, largestTimeMs);
    // Of the marks from upstream only the end counts, and it is always the last.
    const lastMark = input.marks.ordinals.count - 1;
    if (lastMark >= 0 && input.marks.fields[lastMark * MARK_FIELDS] === MarkKind.End) {
      this.#marks.follow(input.marks.ordinals, lastMark);
      channel.end();
    }
    this.next(withMarks(batch, this.#marks.take()));
  }

  end(channelIndex: number, cause: Ordinals): void {
    this.#obey({ node: this.node, channel: channelIndex, kind: MarkKind.End, watermarkMs: 0 }, cause);
    this.#sendMarks();
  }

  #earliestOf(clockMsOf: (channel: Channel) => number): number {
    if (!this.#readsClock) return END_OF_TIME;
    let earliestMs = END_OF_TIME;
    for (const channel of this.#channels.values()) earliestMs = Math.min(earliestMs, clockMsOf(channel));
    return earliestMs;
  }

  #restore(): void {
    const generators = this.context.inherited[this.node]?.generators;
    if (!generators) return;
    const ids = channelIdsOf(this.context, this.node);
    for (const [index, channel] of this.#channels) {
      const saved = generators.get(ids[index]);
      if (saved) channel.restore(saved);
    }
  }

  #sample(batch: Batch, channel: number, watermarkMs: number, largestTimeMs: number): void {
    const { generator } = this.#spec;
    const from = {
      node: this.node,
      channel,
      watermarkMs,
      largestTimeMs,
      lagMs: generator.type === 'bounded' ? generator.lagMs : undefined,
    };
    this.#sampler?.noteArrivals(batch, from, (row) => placeOf(this.#epoch?.number ?? 0, batch.ordinals, row));
  }

  #assignAndObserve(input: Batch, timing: Timing, channel: Channel): Batch {
    const timed = this.#withTimes(input, timing);
    const nowMs = this.#epoch?.clockMs ?? 0;
    const node = this.context.plan.nodes[this.node];
    // The records of a file come with their assigned times, and had none before.
    if (this.#spec.generator.type !== 'custom' || (node.kind === 'source' && node.origin.type === 'bytes'))
      return this.#observe(this.guard(timed, nowMs), channel, undefined);
    // As a last column, the previous times lose the same rows to the guard as the others.
    const { numbers, ...kept } = this.guard({ ...timed, numbers: timed.numbers.concat([input.numbers[TIME]]) }, nowMs);
    return this.#observe({ ...kept, numbers: numbers.slice(0, -1) }, channel, numbers.at(-1));
  }

  #withTimes(batch: Batch, { time }: Timing): Batch {
    if (time === 'kept') return batch;
    const numbers = batch.numbers.slice();
    numbers[TIME] =
      time === 'clock' ? new Float64Array(batch.ordinals.count).fill(this.#epoch?.clockMs ?? 0) : numbers[time.index];
    return batchOf(batch.ordinals, batch.marks, { numbers, keys: batch.keys, values: batch.values });
  }

  #observe(batch: Batch, channel: Channel, previousTimes: Float64Array | undefined): Batch {
    const times = batch.numbers[TIME];
    const records = readsRecords(this.#spec) ? batch.values[RECORD] : undefined;
    const lines: TraceLine[] | undefined = this.trace && [];
    this.#lastRecordMs = this.#epoch?.runningMs ?? 0;
    channel.noteActivity();
    const find = this.#thinsMarks ? findNeededRise : findRise;
    const lagMs = lagBehindLargestMs(this.#spec);
    const nextRow = (from: number): number => (lines ? from : find(times, from, channel.ignoresUpToMs, lagMs));
    for (let row = nextRow(0); row < times.length; row = nextRow(row + 1)) {
      this.#marks.follow(batch.ordinals, row);
      if (records) {
        const record = records.at(row);
        this.#callGenerator(record, () => channel.onRecord(record, times[row], previousTimes?.[row]));
      } else channel.onRecord(undefined, times[row]);
      lines?.push(traceLineOf(this.context, this.node, batch, row, channel));
    }
    if (lines) this.trace?.({ ...EMPTY_BATCH, ordinals: batch.ordinals, numbers: [times], values: [lines] });
    return batch;
  }

  #callGenerator(record: unknown, call: () => void): void {
    try {
      call();
    } catch (error) {
      throw new OperatorError(`the watermark generator of ${labelOf(this.context.plan, this.node)}`, record, error);
    }
  }

  #obey({ channel: index, kind, watermarkMs }: Signal, cause: Ordinals): void {
    const channel = this.#channels.get(index);
    this.#marks.follow(cause, 0);
    if (kind === MarkKind.Watermark) channel?.emitWatermark(watermarkMs);
    else if (kind === MarkKind.Idle) channel?.markIdle();
    else if (kind === MarkKind.Backlog) channel?.markBacklog();
    else channel?.end();
  }

  #sendMarks(): void {
    const marks = this.#marks.take();
    if (marks.ordinals.count > 0) this.next(withMarks(EMPTY_BATCH, marks));
  }
}

/** Most records leave a bounded generator as it was. This finds the next one that it must be shown. */
function findRise(times: Float64Array, from: number, limitMs: number): number {
  let row = from;
  while (row < times.length && times[row] <= limitMs) row++;
  return row;
}

/** As `findRise`, but it passes over each that another follows before any row is behind the watermark that it gives. */
function findNeededRise(times: Float64Array, from: number, limitMs: number, lagMs: number): number {
  let rise = findRise(times, from, limitMs);
  for (let row = rise + 1; row < times.length && !isBehind(times[row], times[rise] - lagMs); row++)
    if (times[row] > times[rise]) rise = row;
  return rise;
}
