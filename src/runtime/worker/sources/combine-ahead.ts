/* Sums up the rows that come out of a source's functions, just before they would cross the edge. */

import { type Batch, MARK_FIELDS, selectRows, TIME } from '../../../data/batch.js';
import { Int32List } from '../../../data/lists.js';
import { findOrdinal } from '../../../data/ordinals.js';
import { isBehind } from '../../../kernels/window-rules.js';
import type { Combiner } from '../../../operators/windows/combiner.js';
import type { Arena } from '../../../transport/buffer-pool.js';

/** Returns the rows that must cross the edge after all, with all the marks. */
export function combineAhead(combiner: Combiner, batch: Batch, arena: Arena): Batch {
  const behind = rowsBehindFloors(batch);
  return combiner.take(batch, behind) ? selectRows(batch, behind, arena) : batch;
}

/** Functions do not move time, and each row that was behind the watermark has that watermark before it as a floor. */
function rowsBehindFloors({ ordinals, marks, numbers }: Batch): Int32Array {
  const times = numbers[TIME];
  const floors = marks.ordinals;
  const behind = new Int32List();
  for (let mark = 0, row = 0; mark < floors.count; mark++) {
    const floorMs = marks.fields[mark * MARK_FIELDS + 2];
    row = findOrdinal(ordinals, row, floors, mark);
    const end = mark + 1 < floors.count ? findOrdinal(ordinals, row, floors, mark + 1) : ordinals.count;
    for (; row < end; row++) if (isBehind(times[row], floorMs)) behind.push(row);
  }
  return behind.take();
}
