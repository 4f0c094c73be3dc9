import type { Pointer } from '../kernels/exports.js';
import { Kernels } from '../kernels/kernels.js';
import { type Batch, NO_MARKS } from './batch.js';
import type { FrameCodec, FrameLayout, PackedBatch } from './frame.js';
import { PackedValues } from './packed/packed-values.js';
import { putWords, type WordColumn, wordCountOf } from './word-column.js';

let instance: Kernels | undefined;

/** Makes a view once nothing more will be allocated. */
type Later<View> = () => View;

/**
 * Splits a batch into one for each group of rows that has any, with the codec's columns. Each group is in rising
 * order, and no row is in two. A part lies in the kernels' memory, and is valid only while `onPart` has it.
 */
export function scatter(
  batch: Batch,
  groups: readonly Int32Array[],
  codec: FrameCodec,
  onPart: (group: number, part: Batch) => void,
): void {
  const { count } = batch.ordinals;
  const first = groups.findIndex((rows) => rows.length > 0);
  if (first < 0) return;
  if (groups[first].length === count) onPart(first, batch);
  else scatterRows(codec.pack(batch), groups, codec.layout, onPart);
}

function scatterRows(
  batch: PackedBatch,
  groups: readonly Int32Array[],
  layout: FrameLayout,
  onPart: (group: number, part: Batch) => void,
): void {
  instance ??= new Kernels();
  instance.release();
  const gatherer = new Gatherer(instance, groups);
  const { width } = batch.ordinals;
  const ordinals = gatherer.numbers(batch.ordinals.parts, width);
  const numbers = layout.numbers.map((index) => gatherer.numbers(batch.numbers[index], 1));
  const keys = layout.keys.map((index) => gatherer.words(batch.keys[index]));
  const values = layout.values.map((index) => gatherer.words(batch.values[index]));
  for (const [group, rows] of groups.entries()) {
    if (rows.length === 0) continue;
    const part: Batch = {
      ordinals: { count: rows.length, width, parts: ordinals[group]() },
      marks: NO_MARKS,
      numbers: [],
      keys: [],
      values: [],
    };
    for (const [place, index] of layout.numbers.entries()) part.numbers[index] = numbers[place][group]();
    for (const [place, index] of layout.keys.entries()) part.keys[index] = keys[place][group]();
    for (const [place, index] of layout.values.entries())
      part.values[index] = new PackedValues(values[place][group](), batch.values[index].shapes);
    onPart(group, part);
  }
}

/** Copies a column in once, and gathers each group's rows from it. */
class Gatherer {
  readonly #groups: { readonly rows: Pointer; readonly count: number }[];

  constructor(
    private readonly kernels: Kernels,
    groups: readonly Int32Array[],
  ) {
    this.#groups = groups.map((rows) => ({ rows: rows.length > 0 ? kernels.put(rows) : 0, count: rows.length }));
  }

  numbers(column: Float64Array, width: number): Later<Float64Array>[] {
    const { kernels } = this;
    const source = kernels.put(column);
    let free = kernels.reserve(column.byteLength);
    return this.#groups.map(({ rows, count }) => {
      const target = free;
      kernels.run.gatherNumbers(source, width, rows, count, target);
      free += count * width * 8;
      return () => kernels.float64(target, count * width);
    });
  }

  words(column: WordColumn): Later<WordColumn>[] {
    const { kernels } = this;
    const source = putWords(kernels, column);
    let freeWords = kernels.reserve(wordCountOf(column) * 4);
    let freeStarts = kernels.reserve(column.starts.byteLength + this.#groups.length * 4);
    return this.#groups.map(({ rows, count }) => {
      const [targetWords, targetStarts] = [freeWords, freeStarts];
      const wordCount = kernels.run.gatherWords(source.words, source.starts, rows, count, targetWords, targetStarts);
      freeWords += wordCount * 4;
      freeStarts += (count + 1) * 4;
      return () => ({ words: kernels.int32(targetWords, wordCount), starts: kernels.int32(targetStarts, count + 1) });
    });
  }
}
