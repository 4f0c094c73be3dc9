import { cloneValue } from '../../data/copies.js';
import { type SeenFields, seenByFunction } from '../../data/field-use.js';
import { withOwnCallSites } from '../../data/generated.js';
import { assert } from '../../errors.js';
import { withTwoArguments } from './lane-steps.js';
import type { AggregateFunction, AggregateSpec } from './spec.js';

/** An aggregate whose state is an object. `arrival` numbers the records, so that merged parts keep their order. */
export interface Reducer<State = unknown, Saved = unknown> {
  create(): State;
  add(state: State, input: unknown, arrival: number): State;
  /** Leaves `from` as it is, and shares nothing with it that either may change later. */
  merge(into: State, from: State): State;
  /** Shares nothing with `state` that may change later. */
  result(state: State): unknown;
  /** What `add` sees of its input. By default, everything. */
  readonly seen?: SeenFields;
  /** For a state whose form in a checkpoint is another than in memory. */
  save?(state: State): Saved;
  restore?(saved: Saved): State;
}

interface Arrived {
  value: unknown;
  arrival: number;
}

const isMissing = (input: unknown): boolean => input === undefined || input === null;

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
  result({ values, arrivals }) {
    if (arrivals.every((arrival, index) => index === 0 || arrivals[index - 1] <= arrival)) return values.slice();
    return [...values.keys()].sort((left, right) => arrivals[left] - arrivals[right]).map((index) => values[index]);
  },
  save: ({ values, arrivals }) => values.map((value, index) => ({ value, arrival: arrivals[index] })),
  restore: (saved) => ({ values: saved.map(({ value }) => value), arrivals: saved.map(({ arrival }) => arrival) }),
};

/** Starts the identity of an object, and of a text that starts so itself. Any other text is its own identity. */
const ESCAPE = '\0';

/** Objects count as the same when their JSON is. */
function identityOf(value: unknown): unknown {
  if (typeof value === 'string') return value.startsWith(ESCAPE) ? `${ESCAPE}t${value}` : value;
  if (typeof value !== 'object') return value;
  return `${ESCAPE}o${JSON.stringify(value, (_name, part) => comparableOf(part))}`;
}

/** In a checkpoint every text starts with t, and every object with o. */
function savedIdentityOf(identity: unknown): unknown {
  if (typeof identity !== 'string') return identity;
  return identity.startsWith(ESCAPE) ? identity.slice(1) : `t${identity}`;
}

function restoredIdentityOf(saved: unknown): unknown {
  if (typeof saved !== 'string') return saved;
  return saved.startsWith('t') ? identityOf(saved.slice(1)) : ESCAPE + saved;
}

/** Gives a form to what JSON has none for, and an order to an object's fields. */
function comparableOf(part: unknown): unknown {
  if (typeof part === 'bigint') return { $bigint: String(part) };
  if (part instanceof Set || part instanceof Map) return { $entries: [...part] };
  if (typeof part !== 'object' || part === null || Array.isArray(part)) return part;
  return Object.fromEntries(Object.entries(part).sort(([left], [right]) => (left < right ? -1 : 1)));
}

/**
 * With thousands of keys, each look into a key's set waits for memory. So values first queue up in a list, and then go
 * into the set together. The set of a short window is made only when that fires, and dies young.
 */
interface DistinctValues {
  seen: Set<unknown> | undefined;
  queued: unknown[];
}

const MOST_QUEUED = 128;

function settled(values: DistinctValues): Set<unknown> {
  values.seen ??= new Set();
  for (const value of values.queued) values.seen.add(value);
  values.queued = [];
  return values.seen;
}

const distinct: Reducer<DistinctValues, Set<unknown>> = {
  create: () => ({ seen: undefined, queued: [] }),
  add(values, value) {
    if (isMissing(value)) return values;
    // A few values that repeat make a small set, which the queue should not outgrow.
    if (values.seen !== undefined && values.seen.size < MOST_QUEUED / 4) values.seen.add(identityOf(value));
    else if (values.queued.push(identityOf(value)) === MOST_QUEUED) settled(values);
    return values;
  },
  merge(into, from) {
    const seen = settled(into);
    for (const value of settled(from)) seen.add(value);
    return into;
  },
  result: (values) => settled(values).size,
  save: (values) => new Set(Array.from(settled(values), savedIdentityOf)),
  restore: (saved) => ({ seen: new Set(Array.from(saved, restoredIdentityOf)), queued: [] }),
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
