import { type Batch, NO_MARKS } from '../../../data/batch.js';
import { KeyColumnBuilder } from '../../../data/key-column.js';
import { Int32List } from '../../../data/lists.js';
import { OrdinalsBuilder } from '../../../data/ordinals.js';
import { MAIN_PORT } from '../../../operators/operator.js';
import { EFFECT_WIDTH } from '../../../operators/sequencer.js';
import { demandOn, layoutOf } from '../../../plan/demand.js';
import type { Epoch } from '../../protocol.js';
import { type Arrival, ReceivingStage } from './receiving-stage.js';

/** Passes on what its edges bring as one batch in input order: a union, or the far side of a shuffle. */
export class MergeStage extends ReceivingStage {
  readonly #layout = layoutOf(demandOn(this.context.plan, { node: this.id, name: MAIN_PORT }));
  readonly #ordinals = new OrdinalsBuilder(this.sequencer.ordinalWidth - EFFECT_WIDTH);
  /** For each merged row, where it came from. */
  readonly #arrivalOf = new Int32List();
  readonly #rowOf = new Int32List();

  protected run(_epoch: Epoch, arrivals: readonly Arrival[]): void {
    this.merge(arrivals, (arrival, from, to) => {
      for (let row = from; row < to; row++) {
        this.#ordinals.push(arrivals[arrival].batch.ordinals, row);
        this.#arrivalOf.push(arrival);
        this.#rowOf.push(row);
      }
    });
    if (this.#rowOf.length > 0) this.consumers.get(MAIN_PORT)?.(this.#gather(arrivals.map(({ batch }) => batch)));
    this.sendMarks();
  }

  protected onWatermark(): void {}

  #gather(batches: readonly Batch[]): Batch {
    const sources = this.#arrivalOf.take();
    const rows = this.#rowOf.take();
    const merged: Batch = { ordinals: this.#ordinals.take(), marks: NO_MARKS, numbers: [], keys: [], values: [] };
    for (const index of this.#layout.numbers) {
      const column = this.pipeline.arena.float64(rows.length);
      for (let row = 0; row < rows.length; row++) column[row] = batches[sources[row]].numbers[index][rows[row]];
      merged.numbers[index] = column;
    }
    for (const index of this.#layout.keys) {
      const builder = new KeyColumnBuilder();
      for (let row = 0; row < rows.length; row++) {
        const { words, starts } = batches[sources[row]].keys[index];
        builder.pushWords(words, starts[rows[row]], starts[rows[row] + 1]);
      }
      merged.keys[index] = builder.take();
    }
    for (const index of this.#layout.values)
      merged.values[index] = { at: (row) => batches[sources[row]].values[index].at(rows[row]) };
    return merged;
  }
}
