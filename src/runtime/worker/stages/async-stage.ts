/*
 * Starts a call for each record as soon as it arrives, and runs a round once all its calls have settled. So results
 * keep their order, and no watermark overtakes one.
 */

import { type Batch, EMPTY_BATCH, ListedValues, NO_MARKS, RECORD, TIME } from '../../../data/batch.js';
import { Float64List } from '../../../data/lists.js';
import { OrdinalsBuilder } from '../../../data/ordinals.js';
import { EFFECT_WIDTH } from '../../../operators/sequencer.js';
import type { AsyncNode } from '../../../plan/plan.js';
import type { WorkerContext } from '../context.js';
import { CallPool, type Calls } from './call-pool.js';
import type { Arrival } from './inbox.js';
import { ReceivingStage } from './receiving-stage.js';

export class AsyncStage extends ReceivingStage {
  readonly #pool: CallPool;
  readonly #calls = new WeakMap<Arrival, Calls>();
  readonly #rejecter = this.pipeline.rejecterOf(this.id, 0);
  readonly #ordinals = new OrdinalsBuilder(this.sequencer.ordinalWidth - EFFECT_WIDTH);
  readonly #times = new Float64List();
  #results: unknown[] = [];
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
    for (const [index, outcome] of this.#calls.get(arrival)?.outcomes.slice(from, to).entries() ?? []) {
      const row = from + index;
      if ('error' in outcome) {
        this.#rejecter.fail(batch.ordinals, row, batch.values[RECORD].at(row), outcome.error);
        continue;
      }
      this.#ordinals.push(batch.ordinals, row);
      this.#times.push(batch.numbers[TIME][row]);
      this.#results.push(outcome.value);
    }
    return to;
  }

  override close(): void {
    this.#pool.close();
  }

  protected override isReady(arrival: Arrival): boolean {
    const calls = this.#calls.get(arrival);
    return !calls || calls.settledCount === calls.outcomes.length;
  }

  protected takeRows(): Batch {
    if (this.#results.length === 0) return EMPTY_BATCH;
    const values = [new ListedValues(this.#results)];
    this.#results = [];
    return { ordinals: this.#ordinals.take(), marks: NO_MARKS, numbers: [this.#times.take()], keys: [], values };
  }

  protected override afterSending(): void {
    this.#rejecter.flush();
  }
}
