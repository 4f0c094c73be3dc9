/* Puts out the pairs of an as-of join, which the kernels make (../../kernels/assembly/versions.ts). */

import type { ValueColumn } from '../../data/batch.js';
import { Packer } from '../../data/packed/packer.js';
import type { Kernels } from '../../kernels/kernels.js';
import { MAIN_PORT, type OperatorContext } from '../operator.js';
import { Outlet } from '../outlet.js';

export class AsOfOutlet extends Outlet {
  readonly #kernels: Kernels;
  /** Pairs go on as a copy, since the kernels' memory may move. */
  readonly #taken: Packer;
  #emittedCount = 0;

  constructor(context: OperatorContext) {
    super(context.sequencer, context.outflow);
    this.#kernels = context.keys.kernels;
    this.#taken = new Packer(context.shapes);
    context.attach(MAIN_PORT, this);
  }

  /** Call when the kernels have added pairs, before they add any of another time. */
  emitAdded(timeMs: number): void {
    const { run } = this.#kernels;
    const count = run.countPairs() - this.#emittedCount;
    if (count === 0) return;
    this.#emittedCount += count;
    this.wordCount = run.countPairWords();
    this.endRows(timeMs, count);
  }

  protected takeRecords(): ValueColumn {
    const kernels = this.#kernels;
    const { run } = kernels;
    this.#taken.pushAll({
      words: kernels.int32(run.wordsOfPairs() >>> 0, run.countPairWords()),
      starts: kernels.int32(run.startsOfPairs() >>> 0, run.countPairs() + 1),
    });
    run.clearPairs();
    this.#emittedCount = 0;
    return this.#taken.take();
  }
}
