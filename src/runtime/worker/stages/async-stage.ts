import { ListedValues, NO_MARKS, RECORD, TIME } from '../../../data/batch.js';
import { Float64List } from '../../../data/lists.js';
import { OrdinalsBuilder } from '../../../data/ordinals.js';
import { MAIN_PORT } from '../../../operators/operator.js';
import { EFFECT_WIDTH } from '../../../operators/sequencer.js';
import type { AsyncNode } from '../../../plan/plan.js';
import type { Epoch } from '../../protocol.js';
import type { WorkerContext } from '../context.js';
import { CallPool, type Calls } from './call-pool.js';
import { type Arrival, ReceivingStage } from './receiving-stage.js';

/**
 * Starts a call for each record as soon as it arrives, and runs an epoch once all its calls have settled. So results
 * keep their order, and no watermark overtakes one.
 */
export class AsyncStage extends ReceivingStage {
  readonly #pool: CallPool;
  readonly #calls = new Map<Uint8Array, Calls>();
  readonly #rejecter = this.pipeline.rejecterOf(this.id, 0);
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

  override receive(sender: number, input: number, frame: Uint8Array): void {
    super.receive(sender, input, frame);
    if (frame.length > 0) this.#calls.set(frame, this.#pool.add(this.codecs[input].decode(frame).batch));
  }

  override step(): boolean {
    if (this.#fatal) this.#rejecter.reasonFor(this.#fatal.record, this.#fatal.error);
    return super.step();
  }

  close(): void {
    this.#pool.close();
  }

  protected override isReady(frame: Uint8Array): boolean {
    const calls = this.#calls.get(frame);
    return !calls || calls.settledCount === calls.outcomes.length;
  }

  protected run(_epoch: Epoch, arrivals: readonly Arrival[]): void {
    const ordinals = new OrdinalsBuilder(this.sequencer.ordinalWidth - EFFECT_WIDTH);
    const times = new Float64List();
    const results: unknown[] = [];
    this.merge(arrivals, (arrival, from, to) => {
      const { batch, frame } = arrivals[arrival];
      for (const [index, outcome] of this.#calls.get(frame)?.outcomes.slice(from, to).entries() ?? []) {
        const row = from + index;
        if ('error' in outcome) {
          this.#rejecter.fail(batch.ordinals, row, batch.values[RECORD].at(row), outcome.error);
          continue;
        }
        ordinals.push(batch.ordinals, row);
        times.push(batch.numbers[TIME][row]);
        results.push(outcome.value);
      }
    });
    for (const { frame } of arrivals) this.#calls.delete(frame);
    this.#rejecter.flush();
    const batch = {
      ordinals: ordinals.take(),
      marks: NO_MARKS,
      numbers: [times.take()],
      keys: [],
      values: [new ListedValues(results)],
    };
    this.consumers.get(MAIN_PORT)?.(batch);
    this.sendMarks();
  }

  protected onWatermark(): void {}
}
