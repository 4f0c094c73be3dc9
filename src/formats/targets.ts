import { KeyColumnBuilder } from '../data/key-column.js';
import type { Projector } from './projector.js';
import { TimeReader } from './times.js';

export const Action = { Skip: 0, Key: 1, Number: 2, Time: 3 } as const;

/** What a fast loop does with one value. All have the same shape, so that the loop stays monomorphic. */
export interface Target {
  readonly action: number;
  readonly field: string;
  readonly numbers: Float64Array;
  readonly keys: KeyColumnBuilder;
  readonly times: TimeReader;
}

export const SKIP: Target = {
  action: Action.Skip,
  field: '',
  numbers: new Float64Array(0),
  keys: new KeyColumnBuilder(),
  times: new TimeReader({}),
};

/** The projector's named columns. They are valid until it next grows. */
export function targetsOf({ numbers, keys }: Projector): Target[] {
  const targets: Target[] = [];
  for (const { column, times, list } of numbers) {
    if (typeof column.selector !== 'string') continue;
    const action = times ? Action.Time : Action.Number;
    targets.push({ action, field: column.selector, numbers: list.items, keys: SKIP.keys, times: times ?? SKIP.times });
  }
  for (const { column, builder } of keys) {
    if (typeof column.selector !== 'string') continue;
    targets.push({
      action: Action.Key,
      field: column.selector,
      numbers: SKIP.numbers,
      keys: builder,
      times: SKIP.times,
    });
  }
  return targets;
}

/** One stop of a fast loop on its way through a record. A value that fills several columns has a step for each. */
export interface Step {
  /** An index into `targetsOf`, or −1 to skip the value. */
  readonly target: number;
  /** Whether the next step reads the same value again. */
  readonly rewinds: boolean;
}

/** The steps for one value, given the indexes of the targets that want it. */
export function stepsFor(targets: readonly number[]): Step[] {
  if (targets.length === 0) return [{ target: -1, rewinds: false }];
  return targets.map((target, index) => ({ target, rewinds: index < targets.length - 1 }));
}
