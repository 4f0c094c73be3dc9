import type { ValueColumn } from '../../data/batch.js';
import { cloneValue } from '../../data/copies.js';
import { Float64List, Int32List } from '../../data/lists.js';
import { type FieldSource, Shape } from '../../data/packed/shape.js';
import { Scale } from '../../data/scale.js';
import type { Pointer } from '../../kernels/exports.js';
import { lastMsOf } from '../../kernels/window-rules.js';
import type { Aggregator } from '../aggregates/aggregator.js';
import { RoundingWatch } from '../aggregates/rounding-watch.js';
import type { KeyTable } from '../key-table.js';
import { MAIN_PORT, type OperatorContext } from '../operator.js';
import { Outlet } from '../outlet.js';
import type { Gaps } from './gaps.js';
import type { Firing, WindowSpec } from './spec.js';

const MOST_ROWS_ONE_BY_ONE = 8;

/** A field's values for all rows. Among numbers, NaN stands for null. */
export type ResultField = Float64Array | readonly unknown[];

/** Window results as columns. They become objects only if something asks for them. */
export class ResultColumn implements ValueColumn, FieldSource {
  #row = 0;
  #field = 0;

  /** The shape's names are `key`, if there are `keyIds`, and then one for each of `fields`. */
  constructor(
    readonly shape: Shape,
    readonly keys: KeyTable,
    readonly keyIds: Int32Array | undefined,
    readonly fields: readonly ResultField[],
  ) {}

  at(row: number): unknown {
    if (row === 0 && this.keyIds) this.keys.prefetch(this.keyIds);
    this.#row = row;
    this.#field = this.keyIds ? -1 : 0;
    return this.shape.make(this);
  }

  fieldNamed(name: string): ResultField {
    return this.fields[this.shape.names.indexOf(name) - (this.keyIds ? 1 : 0)];
  }

  next(): unknown {
    const index = this.#field++;
    if (index < 0 && this.keyIds) return this.keys.keyOf(this.keyIds[this.#row]);
    const field = this.fields[index];
    const value = field[this.#row];
    return field instanceof Float64Array && Number.isNaN(value) ? null : value;
  }
}

function resultFieldNames({ isKeyed, aggregates }: WindowSpec): string[] {
  return [...(isKeyed ? ['key'] : []), 'start', 'end', ...aggregates.map(({ name }) => name)];
}

/** Whether a record can be in more than one result. */
function reusesRecords({ assigner, trigger, allowedLatenessMs, earlyMs }: WindowSpec): boolean {
  const overlaps = assigner.type === 'regular' && assigner.sizeMs > assigner.slideMs;
  return (
    overlaps ||
    allowedLatenessMs > 0 ||
    earlyMs !== undefined ||
    (trigger.type !== 'default' && trigger.type !== 'purging')
  );
}

/** The main port of every window operator. */
export class ResultOutlet extends Outlet {
  readonly #shape: Shape;
  readonly #keys: KeyTable;
  readonly #keyIds = new Int32List();
  readonly #starts = new Float64List();
  readonly #ends = new Float64List();
  readonly #numbers: Float64List[];
  /** By aggregate: whether it hands out values that it keeps, which what follows in the job might change. */
  readonly #needsCopy: boolean[];
  /** Whether a result may be of any size, so that the outlet must be weighed after each. */
  readonly #hasOpenSize: boolean;
  /** By aggregate. */
  readonly #scales: Scale[];
  readonly #rounding: RoundingWatch;
  #objects: unknown[][];
  #emptyAccumulator: number | undefined;

  constructor(
    private readonly spec: WindowSpec,
    private readonly aggregator: Aggregator,
    private readonly gaps: Gaps | undefined,
    context: OperatorContext,
  ) {
    super(context.sequencer, context.outflow);
    this.#shape = Shape.of(resultFieldNames(spec));
    this.#keys = context.keys;
    this.#numbers = spec.aggregates.map(() => new Float64List());
    this.#objects = spec.aggregates.map(() => []);
    this.#scales = spec.aggregates.map(() => new Scale());
    this.#needsCopy = spec.aggregates.map(
      ({ type }) => reusesRecords(spec) && ['first', 'last', 'earliest', 'latest', 'list', 'top'].includes(type),
    );
    this.#hasOpenSize = spec.aggregates.some(({ type }) => type === 'list' || type === 'top');
    this.#rounding = new RoundingWatch(spec.aggregates, aggregator.kernels, context);
    context.attach(MAIN_PORT, this);
  }

  emit(keyId: number, startMs: number, endMs: number, accumulator: number, firing: Firing): void {
    if (this.gaps && firing !== 'early') this.#fillGap(this.gaps, keyId, endMs, firing);
    this.#emitOne(keyId, startMs, endMs, accumulator, firing);
  }

  #fillGap(gaps: Gaps, keyId: number, closingEndMs: number, firing: Firing): void {
    gaps.close(keyId, closingEndMs, (startMs, endMs) => {
      this.#emptyAccumulator ??= this.aggregator.allocateSpare();
      this.#emitOne(keyId, startMs, endMs, this.#emptyAccumulator, firing);
    });
  }

  #emitOne(keyId: number, startMs: number, endMs: number, accumulator: number, firing: Firing): void {
    const { readings, kernels } = this.aggregator;
    for (let index = 0; index < readings.length; index++) {
      const reading = readings[index];
      if (reading.kind === 'number')
        this.#numbers[index].push(
          this.aggregator.isPartial(accumulator, index)
            ? Number.NaN
            : kernels.run.readLane(accumulator, reading.lane, reading.divisorLane),
        );
      else
        this.#objects[index].push(
          reading.kind === 'firing' ? firing : this.#objectAt(accumulator, reading.lane, index),
        );
    }
    this.#keyIds.push(keyId);
    this.#starts.push(startMs);
    this.#ends.push(endMs);
    this.endRow(lastMsOf(endMs));
  }

  /**
   * As `emit`, for the keys and accumulators that the kernels have listed for one window, which fires on time. It takes
   * as many as the outlet has room for, and returns that number.
   */
  emitSome(keyIds: Pointer, accumulators: Pointer, total: number, startMs: number, endMs: number): number {
    const { readings, kernels } = this.aggregator;
    const count = this.#hasOpenSize || this.gaps ? 1 : Math.min(total, this.room);
    // For a few rows, making views of the kernels' memory would cost more than it saves.
    if (count <= MOST_ROWS_ONE_BY_ONE) {
      this.emit(kernels.words[keyIds >>> 2], startMs, endMs, kernels.words[accumulators >>> 2], 'on-time');
      return 1;
    }
    for (const [index, reading] of readings.entries()) {
      if (reading.kind === 'number') {
        kernels.scoped(() => {
          const numbers = kernels.reserve(count * 8);
          kernels.run.readLanes(accumulators, count, reading.lane, reading.divisorLane, numbers);
          if (this.aggregator.wasAdded(index))
            this.#blankPartial(kernels.int32(accumulators, count), index, kernels.float64(numbers, count));
          this.#numbers[index].pushAll(kernels.float64(numbers, count));
        });
      } else {
        for (const accumulator of kernels.int32(accumulators, count))
          this.#objects[index].push(
            reading.kind === 'firing' ? 'on-time' : this.#objectAt(accumulator, reading.lane, index),
          );
      }
    }
    this.#keyIds.pushAll(kernels.int32(keyIds, count));
    this.#starts.pushRepeated(startMs, count);
    this.#ends.pushRepeated(endMs, count);
    this.endRows(lastMsOf(endMs), count);
    return count;
  }

  #blankPartial(accumulators: Int32Array, aggregate: number, numbers: Float64Array): void {
    for (let row = 0; row < accumulators.length; row++)
      if (this.aggregator.isPartial(accumulators[row], aggregate)) numbers[row] = Number.NaN;
  }

  #objectAt(accumulator: number, lane: number, aggregate: number): unknown {
    if (this.aggregator.isPartial(accumulator, aggregate)) return null;
    const result = this.aggregator.objects.resultAt(accumulator, lane);
    // A `reduce` has no value without records.
    if (result === undefined && accumulator === this.#emptyAccumulator) return null;
    this.wordCount += Math.ceil(this.#scales[aggregate].bytesOf(result) / 4);
    if (!this.#needsCopy[aggregate]) return result;
    return Array.isArray(result) ? result.map(cloneValue) : cloneValue(result);
  }

  protected takeRecords(): ValueColumn {
    const aggregates = this.aggregator.readings.map(({ kind }, index) =>
      kind === 'number' ? this.#numbers[index].take() : this.#objects[index],
    );
    this.#rounding.checkResults(aggregates);
    this.#objects = this.#objects.map(() => []);
    const keyIds = this.#keyIds.take();
    const fields = [this.#starts.take(), this.#ends.take(), ...aggregates];
    return new ResultColumn(this.#shape, this.#keys, this.spec.isKeyed ? keyIds : undefined, fields);
  }
}
