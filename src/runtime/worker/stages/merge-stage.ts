import { type Batch, NO_MARKS } from '../../../data/batch.js';
import type { PackedBatch } from '../../../data/frame.js';
import { Int32List } from '../../../data/lists.js';
import { OrdinalsBuilder } from '../../../data/ordinals.js';
import { PackedValues } from '../../../data/packed/packed-values.js';
import { type WordColumn, WordColumnBuilder } from '../../../data/word-column.js';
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

  #gather(batches: readonly PackedBatch[]): Batch {
    const sources = this.#arrivalOf.take();
    const rows = this.#rowOf.take();
    const merged: Batch = { ordinals: this.#ordinals.take(), marks: NO_MARKS, numbers: [], keys: [], values: [] };
    for (const index of this.#layout.numbers) {
      const column = this.pipeline.arena.float64(rows.length);
      for (let row = 0; row < rows.length; row++) column[row] = batches[sources[row]].numbers[index][rows[row]];
      merged.numbers[index] = column;
    }
    const gatherWords = (columns: readonly WordColumn[]): WordColumn => {
      const builder = new WordColumnBuilder();
      for (let row = 0; row < rows.length; row++) builder.pushRow(columns[sources[row]], rows[row]);
      return builder.take();
    };
    for (const index of this.#layout.keys) merged.keys[index] = gatherWords(batches.map(({ keys }) => keys[index]));
    for (const index of this.#layout.values)
      merged.values[index] = new PackedValues(
        gatherWords(batches.map(({ values }) => values[index])),
        this.context.shapes,
      );
    return merged;
  }
}
