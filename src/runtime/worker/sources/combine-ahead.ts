/* Sums up the rows that come out of a source's functions, just before they would cross the edge. */

import { type Batch, MARK_FIELDS, selectRows, TIME } from '../../../data/batch.js';
import { Int32List } from '../../../data/lists.js';
import { findOrdinal } from '../../../data/ordinals.js';
import { isBehind } from '../../../kernels/window-rules.js';
import type { Combiner } from '../../../operators/windows/combiner.js';
import { START_OF_TIME } from '../../../time/marks.js';
import type { Arena } from '../../../transport/buffer-pool.js';

export class CombineAhead {
  /** The last floor of the piece before, which holds for the first rows of the next. */
  #floorMs = START_OF_TIME;

  constructor(
    private readonly combiner: Combiner,
    private readonly arena: Arena,
    /** As in `AdmissionRules`. */
    private readonly restoredWatermarkMs: number,
  ) {}

  /** Call before each batch that the source feeds. Its pieces then come to `take`. */
  beginBatch(): void {
    this.#floorMs = START_OF_TIME;
  }

  /** Returns the rows that must cross the edge after all, with all the marks. */
  readonly take = (batch: Batch): Batch => {
    const behind = this.#rowsBehindFloors(batch);
    return batch.ordinals.count > 0 && this.combiner.take(batch, behind)
      ? selectRows(batch, behind, this.arena)
      : batch;
  };

  /** Functions do not move time, and each row that was behind the watermark has that watermark before it as a floor. */
  #rowsBehindFloors({ ordinals, marks, numbers }: Batch): Int32Array {
    const times = numbers[TIME];
    const floors = marks.ordinals;
    const behind = new Int32List();
    for (let mark = 0, row = 0; mark <= floors.count; mark++) {
      const floorMs = Math.max(this.#floorMs, this.restoredWatermarkMs);
      const end = mark < floors.count ? findOrdinal(ordinals, row, floors, mark) : ordinals.count;
      if (floorMs === START_OF_TIME) row = end;
      for (; row < end; row++) if (isBehind(times[row], floorMs)) behind.push(row);
      if (mark < floors.count) this.#floorMs = marks.fields[mark * MARK_FIELDS + 2];
    }
    return behind.take();
  }
}
