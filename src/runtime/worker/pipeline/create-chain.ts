/* Takes the steps that only pick fields out of a chain of functions, since on packed records they need no objects. */

import { batchOf, RECORD } from '../../../data/batch.js';
import { onlyReads } from '../../../data/field-picks.js';
import { EVERYTHING, seenByFunction } from '../../../data/field-use.js';
import { PackedValues } from '../../../data/packed/packed-values.js';
import { recordPickerOf } from '../../../data/packed/record-picker.js';
import { FEWEST_PICKED_ROWS, isPicked } from '../../../formats/packed-picker.js';
import type { Consumer } from '../context.js';
import { type ChainEnd, type ChainHost, type ChainLink, FunctionChain } from './function-chain.js';

/** It takes batches that have rows. */
export function createChain(links: readonly ChainLink[], end: ChainEnd, host: ChainHost, next: Consumer): Consumer {
  const whole = new FunctionChain(links, end, host, next);
  const pickRecords = links[0]?.kind === 'map' ? recordPickerOf(links[0].apply) : undefined;
  if (pickRecords) {
    const rest = createChain(links.slice(1), end, host, next);
    return (batch) => {
      const records = batch.values[RECORD];
      const picked = records instanceof PackedValues && pickRecords(records);
      if (!picked) return whole.run(batch);
      return rest(batchOf(batch.ordinals, batch.marks, { numbers: batch.numbers, keys: [], values: [picked] }));
    };
  }
  if (!picksAfterFilters(links, end)) return (batch) => whole.run(batch);
  const picks = new FunctionChain([], end, host, next);
  const asTheyAre: ChainEnd = { ...end, demand: { ...end.demand, columns: [], record: 'always' } };
  const filters = new FunctionChain(links, asTheyAre, host, (batch) => picks.run(batch));
  // For a few rows, a second pass would cost more than it saves.
  return (batch) =>
    (batch.values[RECORD] instanceof PackedValues && batch.ordinals.count >= FEWEST_PICKED_ROWS ? filters : whole).run(
      batch,
    );
}

/** Whether the records that pass stay packed as they are, so that the columns are best picked from those afterwards. */
function picksAfterFilters(links: readonly ChainLink[], { demand, keepsObjects }: ChainEnd): boolean {
  return (
    links.length > 0 &&
    links.every(({ kind, apply }) => kind === 'filter' && onlyReads(apply) && seenByFunction(apply) !== EVERYTHING) &&
    !keepsObjects &&
    demand.columns.length > 0 &&
    demand.columns.every(isPicked)
  );
}
