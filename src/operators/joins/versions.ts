/*
 * The table of an as-of join, as of the time that the join has come to: each key's latest version. The kernels keep each as
 * the template of its pairs (../../kernels/assembly/versions.ts).
 */

import { indexesWhere, itemsAt } from '../../data/lists.js';
import { Packer } from '../../data/packed/packer.js';
import type { WordColumn } from '../../data/word-column.js';
import { assert } from '../../errors.js';
import type { Kernels } from '../../kernels/kernels.js';
import { END_OF_TIME } from '../../time/marks.js';
import type { OperatorContext } from '../operator.js';
import { ResultPacker } from '../result-packer.js';
import { inParts, type SavedEntries, type SavedRows, type StateListing } from '../saved-state.js';
import type { History } from '../sorting-operator.js';
import { PAIR_FIELDS } from './pair-outlet.js';

export class Versions implements History {
  size = 0;
  /** A key's latest version holds until the next, however long that takes. */
  readonly nextMs = END_OF_TIME;
  readonly #kernels: Kernels;
  readonly #template: ResultPacker;
  /** No key with this id or a higher one has a version. */
  #keyIdLimit = 0;

  constructor(private readonly context: OperatorContext) {
    this.#kernels = context.keys.kernels;
    this.#template = new ResultPacker(PAIR_FIELDS, context.keys, context.shapes);
  }

  /** Whether the key has a version with a later time. */
  isOutdated(keyId: number, timeMs: number): boolean {
    return this.#kernels.run.timeOfTemplate(keyId) > timeMs;
  }

  set(keyId: number, timeMs: number, versions: WordColumn, row: number): void {
    if (!this.#has(keyId)) {
      this.context.keys.retain(keyId);
      this.#keyIdLimit = Math.max(this.#keyIdLimit, keyId + 1);
      this.size++;
    }
    const template = this.#template;
    template.count = 0;
    template.beginUntimed(keyId);
    const headWords = template.end;
    template.addRow(versions, row);
    template.finish();
    const { words, end } = template;
    const start = this.#kernels.run.makeTemplate(keyId, timeMs, headWords * 4, (end - headWords) * 4) >>> 2;
    for (let word = 0, target = this.#kernels.words; word < end; word++) target[start + word] = words[word];
  }

  delete(keyId: number): void {
    if (!this.#has(keyId)) return;
    this.#kernels.run.freeTemplate(keyId);
    this.context.keys.release(keyId);
    this.size--;
  }

  expire(watermarkMs: number): void {
    if (watermarkMs === END_OF_TIME && this.size > 0) for (const keyId of this.#keyIds) this.delete(keyId);
  }

  listState(): Iterable<StateListing> {
    const keyIds = this.#keyIds;
    return inParts({ keyIds, select: (indexes) => ({ type: 'kept', rows: this.#save(itemsAt(keyIds, indexes)) }) });
  }

  restore(saved: SavedEntries, keyIds: Int32Array): void {
    assert(saved.type === 'kept', 'an operator restores what its kind saved');
    const { timesMs, inputs } = saved.rows;
    const versions = new Packer(this.context.shapes);
    for (const version of inputs[0]) versions.push(version);
    for (const [entry, keyId] of keyIds.entries()) this.set(keyId, timesMs[entry], versions, entry);
  }

  #has(keyId: number): boolean {
    return !Number.isNaN(this.#kernels.run.timeOfTemplate(keyId));
  }

  get #keyIds(): Int32Array {
    return indexesWhere(this.#keyIdLimit, (keyId) => this.#has(keyId));
  }

  /** A template's tail starts with the version. */
  #save(keyIds: Int32Array): SavedRows {
    const { run, words } = this.#kernels;
    const [tails, starts] = [new Packer(this.context.shapes), new Int32Array(2)];
    for (const keyId of keyIds) {
      starts[0] = run.tailOfTemplate(keyId) >>> 2;
      starts[1] = starts[0] + run.tailBytesOfTemplate(keyId) / 4;
      tails.pushRow({ words, starts }, 0);
    }
    const versions = tails.take();
    return {
      timesMs: Float64Array.from(keyIds, (keyId) => run.timeOfTemplate(keyId)),
      inputs: [Array.from(keyIds, (_, row) => versions.at(row))],
    };
  }
}
