/*
 * Holds records until the watermark has reached them, and then hands them out in the order of their times. It is what the
 * as-of join, de-duplication, rolling aggregates and process functions in time order have in common. The kernels keep and
 * sort the records (../kernels/assembly/time-buffer.ts).
 *
 * The records of one time are a _moment_. They come by key group and then by arrival, so that the workers' results merge
 * into the order that one worker would give.
 */

import { TIME } from '../data/batch.js';
import { Int32List, itemsAt } from '../data/lists.js';
import { putWords, sliceWords } from '../data/word-column.js';
import type { Pointer } from '../kernels/exports.js';
import type { Kernels } from '../kernels/kernels.js';
import { END_OF_TIME, START_OF_TIME } from '../time/marks.js';
import type { KeyedRows, OperatorContext, Pending } from './operator.js';
import { RowStore, type SourceColumns, type StoredInput, WHOLE_RECORDS } from './row-store.js';
import type { SavedWaiting, StateListing } from './saved-state.js';
import { requireEventTime } from './windows/record-times.js';

/** Where the kernels' wave has each of its pointers. */
const Part = { Times: 0, KeyIds: 1, Sides: 2, FirstColumn: 3 } as const;

/** The records of one time: some rows of the wave that has last come out of the buffer. */
export class Moment {
  timeMs = Number.NaN;
  /** The first of its rows that the operator has not handled, and where they end. */
  next = 0;
  end = 0;
  /** These two are by row. A key's id stays valid until the round ends. The side is by default the record's input. */
  readonly keyIds = new Int32List();
  readonly sides = new Int32List();

  constructor(readonly wave: RowStore) {}
}

export class TimeBuffer {
  /** The one that is open. */
  readonly moment: Moment;
  /** How many records wait, apart from those of the wave. */
  size = 0;
  watermarkMs: number;
  /** The time of the earliest of them, or Infinity. */
  nextMs = END_OF_TIME;
  readonly #kernels: Kernels;
  readonly #waveParts: Pointer;
  /** Where the kernels have the columns of the rows that have come in this round. */
  readonly #staged = new Map<KeyedRows, Pointer>();

  constructor(
    private readonly context: OperatorContext,
    inputs: readonly StoredInput[] = WHOLE_RECORDS,
  ) {
    const wave = new RowStore(inputs, context.shapes);
    this.moment = new Moment(wave);
    this.watermarkMs = context.past.watermarkMs;
    this.#kernels = context.keys.kernels;
    this.#waveParts = this.#kernels.run.defineTimeBuffer(wave.numberIndexes.length + wave.valueIndexes.length);
  }

  findPending(): Pending | undefined {
    return this.size > 0 ? { due: this.nextMs, isRecord: true } : undefined;
  }

  /** Takes rows in, and reports those that the watermark has reached as late. Returns the first that it has not taken. */
  add(rows: KeyedRows, from: number, to: number, side = rows.input): number {
    const { context, watermarkMs } = this;
    const columns = this.#staged.get(rows) ?? this.#stage(rows);
    const times = this.#kernels.words[(rows.staged.columns >>> 2) + TIME];
    let row = from;
    while (row < to && !context.outflow.isFull) {
      row = this.#addUntilLate(columns, times, rows.staged.keyIds, side, row, to, watermarkMs);
      if (row === to) break;
      requireEventTime(rows.batch.numbers[TIME][row]);
      context.reportLate(rows, row++, watermarkMs);
    }
    return row;
  }

  /** Opens the earliest moment, unless the watermark has not reached it. All of the one before must have been handled. */
  openMoment(): boolean {
    const { moment } = this;
    if (moment.end === moment.wave.count && !this.#takeWave()) return false;
    const { count, columns } = moment.wave;
    const timesMs = columns.numbers[TIME];
    moment.timeMs = timesMs[moment.end];
    while (moment.end < count && timesMs[moment.end] === moment.timeMs) moment.end++;
    return true;
  }

  endRound(): void {
    if (this.#staged.size > 0) this.#staged.clear();
  }

  *listState(): Iterable<StateListing> {
    const { moment } = this;
    const select = (rows: Int32Array): SavedWaiting => ({
      type: 'waiting',
      sides: itemsAt(moment.sides.items, rows),
      rows: moment.wave.save(rows),
    });
    for (let count = this.#kernels.run.copyNextWave(1); count > 0; count = this.#kernels.run.copyNextWave(0)) {
      this.#copyWave(count);
      yield { keyIds: moment.keyIds.items.subarray(0, count), select };
    }
    this.#clearWave();
  }

  restore({ sides, rows }: SavedWaiting, keyIds: Int32Array): void {
    const { wave } = this.moment;
    wave.restore(rows);
    this.#kernels.scoped((kernels) => {
      const [columns, times, ids] = [
        this.#put(wave.columns, wave.count),
        kernels.put(rows.timesMs),
        kernels.put(keyIds),
      ];
      for (const [row, side] of sides.entries())
        this.#addUntilLate(columns, times, ids, side, row, row + 1, START_OF_TIME);
    });
    this.#clearWave();
  }

  #addUntilLate(
    columns: Pointer,
    times: Pointer,
    keyIds: Pointer,
    side: number,
    from: number,
    to: number,
    watermarkMs: number,
  ): number {
    const { run } = this.#kernels;
    const end = run.addToTimeBuffer(columns, times, keyIds, side, from, to, watermarkMs);
    this.size += end - from;
    this.nextMs = run.nextMomentMs();
    return end;
  }

  #stage(rows: KeyedRows): Pointer {
    const columns = this.#put(rows.batch, rows.keyIds.length);
    this.#staged.set(rows, columns);
    return columns;
  }

  /** Copies the first rows into the kernels, and returns the two pointers that they want for each column. */
  #put({ numbers, values }: SourceColumns, count: number): Pointer {
    const kernels = this.#kernels;
    const { numberIndexes, valueIndexes } = this.moment.wave;
    const pointers = numberIndexes.flatMap((index) => [kernels.put(numbers[index].subarray(0, count)), 0]);
    for (const index of valueIndexes) {
      const { words, starts } = putWords(kernels, sliceWords(values[index], 0, count));
      pointers.push(words, starts);
    }
    return kernels.put(Int32Array.from(pointers));
  }

  #takeWave(): boolean {
    if (this.size === 0 || this.nextMs > this.watermarkMs) return false;
    const { run } = this.#kernels;
    const count = run.takeDueWave(this.watermarkMs);
    this.size -= count;
    this.nextMs = run.nextMomentMs();
    this.#copyWave(count);
    return true;
  }

  /** The user's functions run while a wave is read, and whatever they bring about may move the kernels' memory. */
  #copyWave(count: number): void {
    const kernels = this.#kernels;
    const { wave, keyIds, sides } = this.moment;
    const pointerTo = (part: number): Pointer => kernels.words[(this.#waveParts >>> 2) + part] >>> 0;
    const source: SourceColumns = { numbers: [kernels.float64(pointerTo(Part.Times), count)], values: [] };
    let part: number = Part.FirstColumn;
    for (const index of wave.numberIndexes) {
      source.numbers[index] = kernels.float64(pointerTo(part), count);
      part += 2;
    }
    for (const index of wave.valueIndexes) {
      const starts = kernels.int32(pointerTo(part + 1), count + 1);
      source.values[index] = { words: kernels.int32(pointerTo(part), starts[count]), starts };
      part += 2;
    }
    this.#clearWave();
    wave.add(source, 0, count);
    keyIds.pushAll(kernels.int32(pointerTo(Part.KeyIds), count));
    sides.pushAll(kernels.int32(pointerTo(Part.Sides), count));
  }

  #clearWave(): void {
    const { moment } = this;
    moment.wave.clear();
    moment.next = moment.end = moment.keyIds.length = moment.sides.length = 0;
  }
}
