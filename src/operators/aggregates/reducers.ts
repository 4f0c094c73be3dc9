import { cloneValue } from '../../data/copies.js';
import { seenByFunction } from '../../data/field-use.js';
import { withOwnCallSites } from '../../data/generated.js';
import { assert } from '../../errors.js';
import { topRecords } from '../ranking/top-records.js';
import { pickByTime } from './by-time.js';
import { distinct } from './distinct.js';
import { withTwoArguments } from './lane-steps.js';
import { isMissing, type Reducer, type RowReducer } from './reducer.js';
import type { AggregateFunction, AggregateSpec } from './spec.js';

interface Arrived {
  value: unknown;
  arrival: number;
}

function pickByArrival(prefersLater: boolean): Reducer<Arrived | undefined> {
  return {
    create: () => undefined,
    add(held, value, arrival) {
      if (isMissing(value) || (held && !prefersLater)) return held;
      if (!held) return { value, arrival };
      held.value = value;
      held.arrival = arrival;
      return held;
    },
    merge: (held, other) => (other && (!held || other.arrival > held.arrival === prefersLater) ? { ...other } : held),
    result: (held) => (held ? held.value : null),
    // Older checkpoints may have one object in several states.
    restore: (saved: Arrived | undefined) => saved && { ...saved },
  };
}

/** Two arrays, since an object for each value would cost the garbage collector more than the values do. */
interface ArrivedList {
  readonly values: unknown[];
  readonly arrivals: number[];
}

const list: Reducer<ArrivedList, Arrived[]> = {
  create: () => ({ values: [], arrivals: [] }),
  add(items, value, arrival) {
    if (isMissing(value)) return items;
    items.values.push(value);
    items.arrivals.push(arrival);
    return items;
  },
  merge(into, { values, arrivals }) {
    for (const value of values) into.values.push(value);
    for (const arrival of arrivals) into.arrivals.push(arrival);
    return into;
  },
  sizeOf: ({ values }) => values.length,
  result({ values, arrivals }) {
    if (arrivals.every((arrival, index) => index === 0 || arrivals[index - 1] <= arrival)) return values.slice();
    return [...values.keys()].sort((left, right) => arrivals[left] - arrivals[right]).map((index) => values[index]);
  },
  save: ({ values, arrivals }) => values.map((value, index) => ({ value, arrival: arrivals[index] })),
  restore: (saved) => ({ values: saved.map(({ value }) => value), arrivals: saved.map(({ arrival }) => arrival) }),
};

function custom(functions: AggregateFunction<unknown, unknown, unknown>): Reducer {
  return {
    create: () => functions.create(),
    seen: seenByFunction(functions.add, 1),
    add: withOwnCallSites(withTwoArguments)(functions.add),
    merge(into, from) {
      assert(functions.merge, 'only aggregates that can merge are merged');
      return functions.merge(into, from);
    },
    result: (state) => cloneValue(functions.result ? functions.result(state) : state),
  };
}

/**
 * For an aggregate that was added to open windows. It gives no value for those, so it can pass over what they saved: a
 * record whose input was not kept, or slices that have to be merged into windows.
 */
export function asAdded(reducer: Reducer, canMerge: boolean): Reducer {
  return {
    ...reducer,
    add: (state, input, arrival) => (input === undefined ? state : reducer.add(state, input, arrival)),
    merge: canMerge ? reducer.merge : (into) => into,
  };
}

export function reducerFor(spec: Extract<AggregateSpec, { value: unknown }>): Reducer | RowReducer {
  switch (spec.type) {
    case 'earliest':
    case 'latest':
      return pickByTime(spec.value, spec.type === 'latest');
    case 'top':
      return topRecords(spec.count, spec.number, spec.value);
    case 'first':
    case 'last':
      return pickByArrival(spec.type === 'last');
    case 'list':
      return list;
    case 'distinct':
      return distinct;
    case 'custom':
      return custom(spec.functions);
  }
}
