/*
 * Starts a call for each record as soon as it arrives, and runs a round once all its calls have settled. So results
 * keep their order, and no watermark overtakes one. If the results grow large before that, they leave in pieces.
 */

import { type Batch, EMPTY_BATCH, ListedValues, NO_MARKS, RECORD, TIME } from '../../../data/batch.js';
import { Float64List } from '../../../data/lists.js';
import { OrdinalsBuilder } from '../../../data/ordinals.js';
import { assert } from '../../../errors.js';
import { EFFECT_WIDTH } from '../../../operators/sequencer.js';
import type { AsyncNode } from '../../../plan/plan.js';
import type { WorkerContext } from '../context.js';
import { OriginsRelay } from '../sampling/provenance.js';
import { CallPool, type Calls, type Outcome } from './call-pool.js';
import type { Arrival } from './inbox.js';
import { ReceivingStage } from './receiving-stage.js';

const MOST_PIECE_BYTES = 2 << 20;

export class AsyncStage extends ReceivingStage {
  readonly #pool: CallPool;
  readonly #calls = new WeakMap<Arrival, Calls>();
  readonly #rejecter = this.pipeline.rejecterOf(this.id, 0);
  readonly #ordinals = new OrdinalsBuilder(this.sequencer.ordinalWidth - EFFECT_WIDTH);
  readonly #times = new Float64List();
  readonly #origins = this.context.sampler && new OriginsRelay(this.context.sampler.provenance, this.id);
  #results: unknown[] = [];
  #pieceBytes = 0;
  /** Those whose next outcome the merge has stopped for. */
  #awaited: Calls | undefined;
  /** An error that ends the run need not wait for the other calls of its epoch. */
  #fatal: { readonly record: unknown; readonly error: unknown } | undefined;

  constructor(context: WorkerContext, id: number, node: AsyncNode) {
    super(context, id, node);
    const wake = (): void => context.mesh.bell.ring();
    this.#pool = new CallPool(node, wake, (record, error) => {
      if (context.onError === 'fail') this.#fatal ??= { record, error };
      wake();
    });
  }

  override get isAwaiting(): boolean {
    return this.#pool.isBusy;
  }

  override receive(sender: number, input: number, frame: Uint8Array): void {
    const arrival = this.inbox.add(sender, input, frame);
    if (arrival.batch.ordinals.count > 0) this.#calls.set(arrival, this.#pool.add(arrival.batch));
  }

  override step(lastEpoch: number): boolean {
    if (this.#fatal) this.#rejecter.reasonFor(this.#fatal.record, this.#fatal.error);
    return super.step(lastEpoch);
  }

  onRows(arrival: Arrival, from: number, to: number): number {
    const { batch } = arrival;
    const { outflow } = this;
    const calls = this.#calls.get(arrival);
    assert(calls, 'every row has a call');
    let row = from;
    for (; row < to && !outflow.isFull; row++) {
      const outcome = this.#pool.take(calls);
      this.#awaited = outcome ? undefined : calls;
      if (!outcome) break;
      this.#pass(batch, row, outcome);
    }
    if (this.#awaited) outflow.isFull = true;
    // The stage's bound goes by the sequencer.
    if (row > from) this.sequencer.follow(batch.ordinals, row - 1);
    return row;
  }

  override close(): void {
    this.#pool.close();
  }

  protected override isReady(arrival: Arrival): boolean {
    const calls = this.#calls.get(arrival);
    return !calls || this.#pool.isReady(calls);
  }

  protected override canAdvance(): boolean {
    const calls = this.#awaited;
    return !calls || (calls.outcomes[calls.takenCount] !== undefined && this.#pool.isReady(calls));
  }

  protected takeRows(): Batch {
    if (this.#results.length === 0) return EMPTY_BATCH;
    const values = [new ListedValues(this.#results)];
    this.#results = [];
    const ordinals = this.#ordinals.take();
    this.#origins?.finish(ordinals);
    return { ordinals, marks: NO_MARKS, numbers: [this.#times.take()], keys: [], values };
  }

  protected override afterSending(): void {
    this.#rejecter.flush();
    this.#pieceBytes = 0;
  }

  #pass(batch: Batch, row: number, { settlement, bytes }: Outcome): void {
    this.#pieceBytes += bytes;
    this.outflow.isFull = this.#pieceBytes >= MOST_PIECE_BYTES;
    if ('error' in settlement) {
      this.#rejecter.fail(batch.ordinals, row, batch.values[RECORD].at(row), settlement.error);
      return;
    }
    this.#ordinals.push(batch.ordinals, row);
    this.#times.push(batch.numbers[TIME][row]);
    this.#origins?.add(batch, row, row + 1);
    this.#results.push(settlement.value);
  }
}
