/* Counts distinct values exactly. */

import { isMissing, type Reducer, type Tally } from './reducer.js';

/** Starts the identity of an object, and of a text that starts so itself. Any other text is its own identity. */
const ESCAPE = '\0';

/** Objects count as the same when their JSON is. */
export function identityOf(value: unknown): unknown {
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
 * With thousands of keys, each look into a key's set waits for memory. So values first queue up, and then go into the set
 * together. The set of a short window is made only when that fires, and dies young. An object around the queue would be
 * one more wait, so the set stands at its head.
 */
type DistinctValues = [seen: Set<unknown> | undefined, ...queued: unknown[]];

const MOST_QUEUED = 128;

function settled(values: DistinctValues): Set<unknown> {
  values[0] ??= new Set();
  const seen = values[0];
  for (let index = 1; index < values.length; index++) seen.add(values[index]);
  values.length = 1;
  return seen;
}

/** The values of a slice, which tell their window of each new one for as long as they are in it. */
class SliceValues extends Set<unknown> {
  window: WindowValues | undefined;

  override add(value: unknown): this {
    const { size } = this;
    if (super.add(value).size > size) this.window?.count(value);
    return this;
  }
}

class WindowValues implements Tally<DistinctValues> {
  readonly #values = new Set<unknown>();
  /** For each value that is in more than one slice, in how many more. */
  readonly #repeats = new Map<unknown, number>();
  readonly whole: DistinctValues = [this.#values];

  enter(slice: DistinctValues): DistinctValues {
    const values = new SliceValues();
    values.window = this;
    for (const value of slice[0] ?? []) values.add(value);
    slice[0] = values;
    settled(slice);
    return slice;
  }

  count(value: unknown): void {
    const { size } = this.#values;
    if (this.#values.add(value).size === size) this.#repeats.set(value, (this.#repeats.get(value) ?? 0) + 1);
  }

  leave(slice: DistinctValues): void {
    const values = settled(slice);
    if (values instanceof SliceValues) values.window = undefined;
    for (const value of values) {
      const repeats = this.#repeats.get(value);
      if (repeats === undefined) this.#values.delete(value);
      else if (repeats > 1) this.#repeats.set(value, repeats - 1);
      else this.#repeats.delete(value);
    }
  }
}

export const distinct: Reducer<DistinctValues, Set<unknown>> = {
  create: () => [undefined],
  add(values, value) {
    if (isMissing(value)) return values;
    const seen = values[0];
    // A few values that repeat make a small set, which the queue should not outgrow. A window must hear at once.
    if (seen !== undefined && (seen.size < MOST_QUEUED / 4 || seen instanceof SliceValues)) seen.add(identityOf(value));
    else if (values.push(identityOf(value)) > MOST_QUEUED) settled(values);
    return values;
  },
  merge(into, from) {
    const seen = settled(into);
    for (const value of settled(from)) seen.add(value);
    return into;
  },
  sizeOf: (values) => (values[0]?.size ?? 0) + values.length,
  createTally: () => new WindowValues(),
  result: (values) => settled(values).size,
  // The queue stays as it is, since a set for every key at once would take far more memory.
  save: ([seen = [], ...queued]) => new Set([...seen, ...queued].map(savedIdentityOf)),
  restore: (saved) => [new Set(Array.from(saved, restoredIdentityOf))],
};
