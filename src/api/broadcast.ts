/* A stream that every worker sees, and the value that each makes of it. */

import { bindMethod } from '../data/field-use.js';
import { requireBoolean, requireOptions } from '../errors.js';
import type { ProcessContext, ProcessSpec } from '../operators/process.js';
import type { TimeDomain } from '../operators/timers/time-domain.js';
import type { Edge } from '../plan/plan.js';
import type { Planner } from './draft.js';
import { requireFunction } from './fields.js';
import type { Lineage } from './lineage.js';

/** How the records of type `T` of a broadcast stream make one `Value`, such as a map of rules. */
export interface BroadcastOptions<T, Value> {
  /** The value before the first record. */
  create(): Value;
  /** Returns the value after the record. It may change `value` and return it, and must do the same on every worker. */
  add(value: Value, record: T): Value;
  /** With `true`, an operator that reads the broadcast waits for its watermark too. Default `false`. */
  readonly holdsWatermark?: boolean | undefined;
}

/** Each worker has its own copy of the broadcast's value, so a function must not change it. */
export type WithBroadcast<Context, Value> = Context & { readonly broadcast: Value };

/** As `ProcessFunction`, with the broadcast's value as of the record or the timer. */
export interface KeyedBroadcastFunction<T, Value, Result, State = undefined, K = unknown> {
  onRecord(record: T, context: WithBroadcast<ProcessContext<Result, State, K>, Value>): void;
  onTimer?(timeMs: number, context: WithBroadcast<ProcessContext<Result, State, K>, Value>, domain: TimeDomain): void;
}

/** The same for records without a key, which have neither state nor timers. */
export interface BroadcastFunction<T, Value, Result> {
  onRecord(
    record: T,
    context: WithBroadcast<
      Pick<ProcessContext<Result, never, never>, 'time' | 'watermark' | 'now' | 'emit' | 'emitTo'>,
      Value
    >,
  ): void;
}

/** A value that follows a stream, and that every worker has. Give it to `connect`. */
export class Broadcast<Value> {
  /** Never set. It carries the type. */
  declare readonly valueType: Value;
  /** @internal */
  readonly functions: NonNullable<ProcessSpec['broadcast']>;
  readonly #lineage: Lineage;
  readonly #isUntimed: boolean;

  /** @internal */
  constructor(lineage: Lineage, options: BroadcastOptions<unknown, unknown>) {
    const { create, add, holdsWatermark } = requireOptions(options, 'broadcast', ['create', 'add', 'holdsWatermark']);
    this.functions = {
      create: requireFunction(create, "A broadcast's create").bind(options),
      add: bindMethod(requireFunction(add, "A broadcast's add"), options),
    };
    this.#lineage = lineage;
    this.#isUntimed = !requireBoolean(holdsWatermark, "A broadcast's holdsWatermark");
  }

  /** @internal */
  edgeIn(planner: Planner): Edge {
    return { from: planner.place(this.#lineage.port), routing: { type: 'broadcast' }, isUntimed: this.#isUntimed };
  }
}
