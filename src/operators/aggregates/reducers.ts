import { cloneValue } from '../../data/copies.js';
import { assert } from '../../errors.js';
import type { AggregateFunction, AggregateSpec } from './spec.js';

/** An aggregate whose state is an object. `arrival` numbers the records, so that merged parts keep their order. */
export interface Reducer<State = unknown> {
  create(): State;
  add(state: State, input: unknown, arrival: number): State;
  /** Leaves `from` as it is, and shares nothing with it that either may change later. */
  merge(into: State, from: State): State;
  /** Shares nothing with `state` that may change later. */
  result(state: State): unknown;
}

interface Arrived {
  readonly value: unknown;
  readonly arrival: number;
}

const isMissing = (input: unknown): boolean => input === undefined || input === null;

function pickByArrival(prefersLater: boolean): Reducer<Arrived | undefined> {
  const pick = (held: Arrived | undefined, other: Arrived | undefined): Arrived | undefined =>
    !held || (other && other.arrival > held.arrival === prefersLater) ? other : held;
  return {
    create: () => undefined,
    add: (held, value, arrival) => (isMissing(value) || (held && !prefersLater) ? held : { value, arrival }),
    merge: pick,
    result: (held) => (held ? held.value : null),
  };
}

const list: Reducer<Arrived[]> = {
  create: () => [],
  add(items, value, arrival) {
    if (!isMissing(value)) items.push({ value, arrival });
    return items;
  },
  merge(into, from) {
    for (const item of from) into.push(item);
    return into;
  },
  result: (items) => items.sort((left, right) => left.arrival - right.arrival).map(({ value }) => value),
};

/** Objects count as the same when their JSON is. The prefixes keep them apart from text. */
function identityOf(value: unknown): unknown {
  if (typeof value === 'string') return `t${value}`;
  if (typeof value !== 'object') return value;
  return `o${JSON.stringify(value, (_name, part) => comparableOf(part))}`;
}

/** Gives a form to what JSON has none for, and an order to an object's fields. */
function comparableOf(part: unknown): unknown {
  if (typeof part === 'bigint') return { $bigint: String(part) };
  if (part instanceof Set || part instanceof Map) return { $entries: [...part] };
  if (typeof part !== 'object' || part === null || Array.isArray(part)) return part;
  return Object.fromEntries(Object.entries(part).sort(([left], [right]) => (left < right ? -1 : 1)));
}

const distinct: Reducer<Set<unknown>> = {
  create: () => new Set(),
  add: (seen, value) => (isMissing(value) ? seen : seen.add(identityOf(value))),
  merge(into, from) {
    for (const value of from) into.add(value);
    return into;
  },
  result: (seen) => seen.size,
};

function custom(functions: AggregateFunction<unknown, unknown, unknown>): Reducer {
  const { add } = functions;
  return {
    create: () => functions.create(),
    add: (state, input) => add(state, input),
    merge(into, from) {
      assert(functions.merge, 'only aggregates that can merge are merged');
      return functions.merge(into, from);
    },
    result: (state) => cloneValue(functions.result ? functions.result(state) : state),
  };
}

export function reducerFor(spec: Extract<AggregateSpec, { value: unknown }>): Reducer {
  switch (spec.type) {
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
