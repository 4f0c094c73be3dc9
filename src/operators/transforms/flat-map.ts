import { ListedValues, RECORD, TIME } from '../../data/batch.js';
import { Float64List } from '../../data/lists.js';
import { PathsBuilder } from '../../data/paths.js';
import { quoteValue } from '../../data/quote-value.js';
import { refusePromise } from '../../errors.js';
import type { Rejecter, Step, UserFunction } from './transform.js';

export function flatMapStep(apply: UserFunction, rejecter: Rejecter): Step {
  const times = new Float64List();
  return (batch) => {
    const paths = new PathsBuilder(batch.paths.width + 1);
    const records: unknown[] = [];
    for (let row = 0; row < batch.paths.count; row++) {
      const record = batch.values[RECORD].at(row);
      const timeMs = batch.numbers[TIME][row];
      const first = records.length;
      try {
        for (const result of requireIterable(apply(record, timeMs))) records.push(result);
      } catch (error) {
        records.length = first;
        rejecter.fail(batch.paths, row, record, error);
      }
      for (let index = first; index < records.length; index++) {
        paths.push(batch.paths, row);
        paths.setFromEnd(1, index - first);
        times.push(timeMs);
      }
    }
    rejecter.flush();
    return {
      paths: paths.take(),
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
