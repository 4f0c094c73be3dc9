/* `earliest` and `latest`: the value with the lowest or the highest event time. Arrival decides between equal times. */

import { TIME } from '../../data/batch.js';
import { requireEventTime } from '../windows/record-times.js';
import { isMissing, type RowReducer } from './reducer.js';

interface Timed {
  value: unknown;
  timeMs: number;
  arrival: number;
}

export function pickByTime(column: number, prefersLater: boolean): RowReducer<Timed | undefined> {
  const beats = (timeMs: number, arrival: number, held: Timed): boolean =>
    (timeMs === held.timeMs ? arrival > held.arrival : timeMs > held.timeMs) === prefersLater;
  return {
    create: () => undefined,
    addRow(held, { numbers, values }, row, arrival) {
      const timeMs = numbers[TIME][row];
      requireEventTime(timeMs);
      if (held && !beats(timeMs, arrival, held)) return held;
      const value = values[column].at(row);
      if (isMissing(value)) return held;
      if (!held) return { value, timeMs, arrival };
      held.value = value;
      held.timeMs = timeMs;
      held.arrival = arrival;
      return held;
    },
    merge: (held, other) => (other && (!held || beats(other.timeMs, other.arrival, held)) ? { ...other } : held),
    result: (held) => (held ? held.value : null),
  };
}
