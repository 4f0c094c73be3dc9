/* Passes on what its edges bring as one stream in input order: a union, or the far side of a shuffle. */

import { type Batch, EMPTY_BATCH, NO_MARKS } from '../../../data/batch.js';
import { Float64List } from '../../../data/lists.js';
import { OrdinalsBuilder } from '../../../data/ordinals.js';
import { PackedValues } from '../../../data/packed/packed-values.js';
import { WordColumnBuilder } from '../../../data/word-column.js';
import { MAIN_PORT } from '../../../operators/operator.js';
import { EFFECT_WIDTH } from '../../../operators/sequencer.js';
import { demandOn, layoutOf } from '../../../plan/demand.js';
import { OriginsRelay } from '../sampling/provenance.js';
import type { Arrival } from './inbox.js';
import { ReceivingStage } from './receiving-stage.js';

export class MergeStage extends ReceivingStage {
  readonly #layout = layoutOf(demandOn(this.context.plan, { node: this.id, name: MAIN_PORT }));
  readonly #ordinals = new OrdinalsBuilder(this.sequencer.ordinalWidth - EFFECT_WIDTH);
  /** For each of the layout's columns. */
  readonly #numbers = this.#layout.numbers.map(() => new Float64List());
  readonly #keys = this.#layout.keys.map(() => new WordColumnBuilder());
  readonly #values = this.#layout.values.map(() => new WordColumnBuilder());
  readonly #origins = this.context.sampler && new OriginsRelay(this.context.sampler.provenance, this.id);

  onRows({ batch }: Arrival, from: number, to: number): number {
    const { numbers, keys, values } = this.#layout;
    for (let row = from; row < to; row++) {
      this.#ordinals.push(batch.ordinals, row);
      for (let each = 0; each < numbers.length; each++) this.#numbers[each].push(batch.numbers[numbers[each]][row]);
      for (let each = 0; each < keys.length; each++) this.#keys[each].pushRow(batch.keys[keys[each]], row);
      for (let each = 0; each < values.length; each++) this.#values[each].pushRow(batch.values[values[each]], row);
    }
    this.#origins?.add(batch, from, to);
    return to;
  }

  protected takeRows(): Batch {
    if (this.#ordinals.count === 0) return EMPTY_BATCH;
    const { numbers, keys, values } = this.#layout;
    const merged: Batch = { ordinals: this.#ordinals.take(), marks: NO_MARKS, numbers: [], keys: [], values: [] };
    for (const [each, index] of numbers.entries()) merged.numbers[index] = this.#numbers[each].take();
    for (const [each, index] of keys.entries()) merged.keys[index] = this.#keys[each].take();
    for (const [each, index] of values.entries())
      merged.values[index] = new PackedValues(this.#values[each].take(), this.context.shapes);
    this.#origins?.finish(merged.ordinals);
    return merged;
  }
}
