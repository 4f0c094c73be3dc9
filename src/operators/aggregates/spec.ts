/** The user's own aggregate. Without `merge` it is a fold, which sees a window's records in arrival order. */
export interface AggregateFunction<Input, State, Result> {
  create(): State;
  /** May change `state` and return it. */
  add(state: State, input: Input): State;
  /**
   * Combines two parts of a window. It may change `into` and return it, but must neither change nor keep `from`. The
   * parts come in the order of their times, not of their arrival. Sessions need it; it lets sliding windows share work.
   */
  merge?(into: State, from: State): State;
  /** By default the state itself. The result is copied as by `structuredClone`. */
  result?(state: State): Result;
}

const NUMBER_AGGREGATES = ['sum', 'min', 'max', 'mean'] as const;
const VALUE_AGGREGATES = ['first', 'last', 'earliest', 'latest', 'list', 'distinct'] as const;

/** `Input` says where the aggregate's values come from: a field in a job, and a column in a plan. */
export type AggregateSpec<Input = number> =
  | { readonly type: 'count' | 'firing' }
  | { readonly type: (typeof NUMBER_AGGREGATES)[number]; readonly number: Input }
  | { readonly type: 'quantile'; readonly number: Input; readonly fraction: number }
  | { readonly type: (typeof VALUE_AGGREGATES)[number]; readonly value: Input }
  /** The records, which are the `value`, with the largest numbers. */
  | { readonly type: 'top'; readonly number: Input; readonly value: Input; readonly count: number }
  | {
      readonly type: 'custom';
      readonly value: Input;
      readonly functions: AggregateFunction<unknown, unknown, unknown>;
      /** Whether `merge` gives what adding one record at a time would only if the parts do not interleave. */
      readonly needsArrivalOrder?: boolean;
    };

export type NamedAggregate<Input = number> = AggregateSpec<Input> & { readonly name: string };

export function canMerge(spec: AggregateSpec<unknown>): boolean {
  return spec.type !== 'custom' || spec.functions.merge !== undefined;
}

/** Whether the aggregate of a window can be put together from those of its slices. */
export function canUseSlices(spec: AggregateSpec<unknown>): boolean {
  return canMerge(spec) && !(spec.type === 'custom' && spec.needsArrivalOrder);
}

/** Whether the state stays small, and is the same however its records are grouped, as long as sums are exact. */
export function canRegroup({ type }: AggregateSpec<unknown>): boolean {
  return type !== 'custom' && type !== 'list' && type !== 'distinct';
}

/** How many doubles hold the aggregate's state, or nothing if that takes an object. */
export function laneCountOf({ type }: AggregateSpec<unknown>): number | undefined {
  if (type === 'firing' || type === 'mean') return type === 'mean' ? 2 : 0;
  return type === 'count' || NUMBER_AGGREGATES.some((each) => each === type) ? 1 : undefined;
}
