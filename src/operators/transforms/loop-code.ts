/*
 * The code of a fused loop. For a filter and then a map it is, in short:
 *
 *   for (let row = from; row < to; row++) {
 *     const record0 = recordAt(row);
 *     if (!apply0(record0, timeMs)) continue;
 *     const record2 = apply1(record0, timeMs);
 *     pick(record2, timeMs);
 *     keep(record2);
 *   }
 *
 * A flatMap can make any number of records, so a loop with one is a generator, which yields while its exit is full.
 * Where no code can be generated, `interpretLoop` does the same from the list of steps.
 */

import { generate } from '../../data/generated.js';

/** Hears that a function has thrown on a record. If it returns, the record is left out. */
export type Failure = (record: unknown, error: unknown) => void;

export interface Transform {
  readonly kind: 'map' | 'filter' | 'flatMap';
  readonly apply: (record: unknown, timeMs: number) => unknown;
  readonly fail: Failure;
}

/** What becomes of a record that has passed every transform. */
export interface Exit {
  /** Fills the columns that the readers need. Returns why the record is rejected, if it is. */
  readonly pick: (record: unknown, timeMs: number) => string | undefined;
  readonly keep: (record: unknown) => void;
  /** Follows `keep`, while the cursor still says where the record came from. */
  readonly noteOrigin: () => void;
  readonly reject: (record: unknown, reason: string) => void;
  readonly fail: Failure;
  /** Whether it holds so much that the loop should stop until that has been taken. */
  readonly isFull: () => boolean;
}

/** Where the record that is going through the loop came from. */
export interface Cursor {
  row: number;
  /** For each flatMap that it has passed: which of that one's results it is. */
  readonly branches: number[];
}

export interface LoopParts {
  readonly cursor: Cursor;
  readonly recordAt: (row: number) => unknown;
  readonly transforms: readonly Transform[];
  readonly exit: Exit;
  /** Throws if a function of this kind has returned a promise. */
  readonly refusePromise: (returned: unknown, kind: string) => void;
  /** The results of a flatMap, from what it has returned for this record. */
  readonly listOf: (returned: unknown, record: unknown, fail: Failure) => Iterable<unknown>;
}

/** Stops before a result of a flatMap, and yields how many of the cursor's branches lead to that result. */
export type Stops = Generator<number, void>;

/** Takes the rows from `from` up to `to`, which have these times, through the steps: at once, or as its stops are passed. */
export type Loop = (times: Float64Array, from: number, to: number) => Stops | undefined;

export function createLoop(parts: LoopParts): Loop {
  return generate<(parts: LoopParts) => Loop>(loopSourceOf(parts.transforms))?.(parts) ?? interpretLoop(parts);
}

function loopSourceOf(transforms: readonly Transform[]): string {
  return `({ cursor, recordAt, transforms, exit: { pick, keep, noteOrigin, reject, fail, isFull }, refusePromise, listOf }) => {
    const [${transforms.map((_, step) => `{ apply: apply${step}, fail: fail${step} }`)}] = transforms;
    const { branches } = cursor;
    return function${transforms.some(({ kind }) => kind === 'flatMap') ? '*' : ''} (times, from, to) {
      for (let row = from; row < to; row++) {
        cursor.row = row;
        const record0 = recordAt(row), timeMs = times[row];
        ${stepsSourceOf(transforms, 0, 0)}
      }
    };
  }`;
}

/** The steps from `step` on, for a record that has passed `depth` flatMaps. `continue` goes on with the next record. */
function stepsSourceOf(transforms: readonly Transform[], step: number, depth: number): string {
  const [record, result] = [`record${step}`, `record${step + 1}`];
  if (step === transforms.length) {
    return `let reason;
      try { reason = pick(${record}, timeMs); } catch (error) { fail(${record}, error); continue; }
      if (reason === undefined) { keep(${record}); noteOrigin(); } else reject(${record}, reason);`;
  }
  const { kind } = transforms[step];
  const call = `apply${step}(${record}, timeMs)`;
  const trying = (source: string): string =>
    `try { ${source} } catch (error) { fail${step}(${record}, error); continue; }`;
  const rest = stepsSourceOf(transforms, step + 1, depth + Number(kind === 'flatMap'));
  switch (kind) {
    case 'map':
      return `let ${result};
        ${trying(`${result} = ${call}; if (${result} instanceof Promise) refusePromise(${result}, 'map');`)}
        ${rest}`;
    case 'filter':
      return `${trying(`const verdict = ${call}; if (!verdict) continue; if (verdict !== true) refusePromise(verdict, 'filter');`)}
        const ${result} = ${record};
        ${rest}`;
    case 'flatMap':
      return `let results${step};
        ${trying(`results${step} = listOf(${call}, ${record}, fail${step});`)}
        let index${step} = 0;
        for (const ${result} of results${step}) {
          branches[${depth}] = index${step}++;
          if (isFull()) yield ${depth + 1};
          ${rest}
        }`;
  }
}

function interpretLoop({ cursor, recordAt, transforms, exit, refusePromise, listOf }: LoopParts): Loop {
  const resultsOf = ({ kind, apply, fail }: Transform, record: unknown, timeMs: number): Iterable<unknown> => {
    try {
      const returned = apply(record, timeMs);
      if (kind === 'flatMap') return listOf(returned, record, fail);
      if (kind === 'filter' || returned instanceof Promise) refusePromise(returned, kind);
      return kind === 'map' ? [returned] : returned ? [record] : [];
    } catch (error) {
      fail(record, error);
      return [];
    }
  };
  const leave = (record: unknown, timeMs: number): void => {
    let reason: string | undefined;
    try {
      reason = exit.pick(record, timeMs);
    } catch (error) {
      exit.fail(record, error);
      return;
    }
    if (reason === undefined) {
      exit.keep(record);
      exit.noteOrigin();
    } else exit.reject(record, reason);
  };
  function* pass(record: unknown, timeMs: number, step: number, depth: number): Stops {
    if (step === transforms.length) return leave(record, timeMs);
    const branches = transforms[step].kind === 'flatMap';
    let index = 0;
    for (const result of resultsOf(transforms[step], record, timeMs)) {
      if (branches) cursor.branches[depth] = index++;
      if (branches && exit.isFull()) yield depth + 1;
      yield* pass(result, timeMs, step + 1, depth + Number(branches));
    }
  }
  return function* (times, from, to) {
    for (let row = from; row < to; row++) {
      cursor.row = row;
      yield* pass(recordAt(row), times[row], 0, 0);
    }
  };
}
