import { ListedValues, RECORD, TIME } from '../../data/batch.js';
import { Float64List } from '../../data/lists.js';
import { OrdinalsBuilder } from '../../data/ordinals.js';
import { quoteValue } from '../../data/quote-value.js';
import { refusePromise } from '../../errors.js';
import type { BatchTransform, Rejecter, UserFunction } from './transform.js';

export function flatMapStep(apply: UserFunction, rejecter: Rejecter): BatchTransform {
  const times = new Float64List();
  return (batch) => {
    const ordinals = new OrdinalsBuilder(batch.ordinals.width + 1);
    const records: unknown[] = [];
    for (let row = 0; row < batch.ordinals.count; row++) {
      const record = batch.values[RECORD].at(row);
      const timeMs = batch.numbers[TIME][row];
      const first = records.length;
      try {
        for (const result of requireIterable(apply(record, timeMs))) records.push(result);
      } catch (error) {
        records.length = first;
        rejecter.fail(batch.ordinals, row, record, error);
      }
      for (let index = first; index < records.length; index++) {
        ordinals.push(batch.ordinals, row);
        ordinals.setFromEnd(1, index - first);
        times.push(timeMs);
      }
    }
    rejecter.flush();
    return {
      ordinals: ordinals.take(),
      marks: batch.marks,
      numbers: [times.take()],
      keys: [],
      values: [new ListedValues(records)],
    };
  };
}

function requireIterable(result: unknown): Iterable<unknown> {
  const isIterable = (value: unknown): value is Iterable<unknown> =>
    typeof value === 'object' && value !== null && Symbol.iterator in value;
  if (isIterable(result)) return result;
  refusePromise(result, 'flatMap');
  throw new TypeError(`the function must return an array or another iterable, but it returned ${quoteValue(result)}`);
}
