import { RECORD, TIME } from '../../data/batch.js';
import { refusePromise } from '../../errors.js';
import { type Arena, type BatchTransform, KeptRows, type Rejecter, type UserFunction } from './transform.js';

export function mapOrFilterStep(
  kind: 'map' | 'filter',
  apply: UserFunction,
  rejecter: Rejecter,
  arena: Arena,
): BatchTransform {
  const isMap = kind === 'map';
  return (batch) => {
    const inputs = batch.values[RECORD];
    const times = batch.numbers[TIME];
    const kept = new KeptRows(batch, arena);
    for (let row = 0; row < times.length; row++) {
      const record = inputs.at(row);
      try {
        const result = apply(record, times[row]);
        refusePromise(result, kind);
        if (isMap || result) kept.add(row, isMap ? result : record);
      } catch (error) {
        rejecter.fail(batch.ordinals, row, record, error);
      }
    }
    rejecter.flush();
    return kept.toBatch();
  };
}
