import { EMPTY_BATCH } from '../../../data/batch.js';
import { EVERYTHING } from '../../../data/field-use.js';
import { type Ordinals, OrdinalsBuilder } from '../../../data/ordinals.js';
import { messageOf } from '../../../errors.js';
import { inputsOf, labelOf } from '../../../plan/plan.js';
import { isFilteredSource, ordinalWidthOf, stageOf } from '../../../plan/topology.js';
import { OperatorError, PartialRecordError } from '../../failure.js';
import { type Rejection, textOfRecord } from '../../rejection.js';
import type { Consumer, WorkerContext } from '../context.js';
import { fieldsPackedBy } from '../packed-fields.js';

export type RecordPlace = Omit<Rejection, 'reason' | 'text'> & { readonly text?: string };

/** Finds the input record with the given second part of an ordinal, while a source is putting it through its stage. */
export interface Locator {
  locate(place: number): RecordPlace;
  /** The record with the fields that the source left out, since the job cannot see them. */
  wholeOf?(record: unknown, place: number): unknown;
}

/** Rejections wait as objects, so they are sent in small batches. */
export const MOST_REJECTIONS = 2048;

/** Collects the records that one node turns away from a batch. */
export class Rejecter {
  readonly #ordinals: OrdinalsBuilder;
  /** Whether its records are those that a source has read, and not what a function has made of them. */
  readonly #seesInputRecords: boolean;
  /** Whether the source left fields out of its records. Their text is on another thread, so it cannot add them. */
  readonly #seesPartialRecords: boolean;
  #rejections: Rejection[] = [];

  constructor(
    private readonly context: WorkerContext,
    private readonly node: number,
    private readonly stage: { readonly locator: Locator | undefined; readonly sendRejections: Consumer },
    /** The input whose records it turns away. Without one, they are those that the node puts out. */
    private readonly input?: number,
  ) {
    this.#ordinals = new OrdinalsBuilder(ordinalWidthOf(context.plan, node));
    const maker = input === undefined ? node : inputsOf(context.plan.nodes[node])[input].node;
    this.#seesInputRecords = isFilteredSource(context.plan, maker);
    this.#seesPartialRecords =
      this.#seesInputRecords &&
      context.plan.nodes[node].kind === 'process' &&
      fieldsPackedBy(context, stageOf(context.plan, maker)) !== EVERYTHING;
  }

  reject(ordinals: Ordinals, row: number, record: unknown, reason: string): void {
    const place = this.stage.locator?.locate(placeOf(ordinals, row));
    const { source = labelOf(this.context.plan, this.node), line = null, text = textOfRecord(record) } = place ?? {};
    this.add(ordinals, row, { source, line, reason, text });
  }

  /** Call when one of the job's functions has thrown on a record. */
  fail(ordinals: Ordinals, row: number, record: unknown, error: unknown): void {
    if (this.#seesPartialRecords)
      throw new PartialRecordError(labelOf(this.context.plan, this.node), record, error, placeOf(ordinals, row));
    const isShown = this.#seesInputRecords && this.context.onError === 'fail';
    const whole = isShown ? this.stage.locator?.wholeOf?.(record, placeOf(ordinals, row)) : undefined;
    this.reject(ordinals, row, record, this.reasonFor(whole ?? record, error));
  }

  /** The reason to reject a record on which a function has thrown. Unless the run allows that, it throws instead. */
  reasonFor(record: unknown, error: unknown): string {
    const operator = labelOf(this.context.plan, this.node);
    if (this.context.onError === 'fail') throw new OperatorError(operator, record, error);
    return `a function of "${operator}" threw: ${messageOf(error)}`;
  }

  add(ordinals: Ordinals, row: number, rejection: Rejection): void {
    this.#ordinals.push(ordinals, row);
    this.#rejections.push(rejection);
    const report = this.context.reportOf(this.node);
    if (this.input === undefined) report.rejected++;
    else report.failed[this.input] = (report.failed[this.input] ?? 0) + 1;
    if (this.#rejections.length >= MOST_REJECTIONS) this.flush();
  }

  /** Call after each batch. */
  flush(): void {
    if (this.#rejections.length === 0) return;
    this.stage.sendRejections({ ...EMPTY_BATCH, ordinals: this.#ordinals.take(), values: [this.#rejections] });
    this.#rejections = [];
  }
}

function placeOf({ parts, width }: Ordinals, row: number): number {
  return parts[row * width + 1];
}
