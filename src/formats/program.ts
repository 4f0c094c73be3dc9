import type { Int32List } from '../data/lists.js';
import { Kernels, type Pointer } from '../kernels/kernels.js';
import type { Chunk } from './chunk.js';
import type { KeyTarget, NumberTarget, Projector } from './projector.js';

/*
 * The bridge to the scanning kernels. They read a record by a list of steps, each of eight words:
 *
 *   | action | rewinds | output | side output | digits below a millisecond | literal | literal length | unused |
 */
const Action = { Skip: 0, Key: 1, Number: 2, Time: 3, Absent: 4 } as const;
const NO_BYTES = new Uint8Array(0);

/** How many rows a kernel reads at a time, so that their columns stay in the cache. */
export const BLOCK_ROWS = 2048;
/** The shortest records, such as `a` and its line end, and `{"k":1}`, have keys of up to twice their length. */
const MOST_KEY_BYTES_PER_BYTE = 3;

export interface Step {
  /** An index into the projector's `fields`. Without one the value is skipped. */
  readonly field?: number;
  /** The record has no such field, so nothing is read and the number is missing. */
  readonly isAbsent?: boolean;
  /** The next step reads the same value again, for another column. */
  readonly rewinds?: boolean;
  /** In JSON, what must follow the value. */
  readonly literal?: Uint8Array;
}

/** The steps for one value, given the indexes of the fields that it fills. */
export function stepsFor(fields: readonly number[], literal?: Uint8Array): Step[] {
  if (fields.length === 0) return [{ literal }];
  return fields.map((field, index) => ({ field, literal, rewinds: index < fields.length - 1 }));
}

interface Outlet {
  readonly target: NumberTarget | KeyTarget;
  readonly output: Pointer;
  readonly sideOutput: Pointer;
}

let instance: Kernels | undefined;

/** One chunk in the kernels' memory, with room for a block of its columns. A thread has one at a time. */
export class FastScan {
  readonly kernels: Kernels;
  readonly chunkPointer: Pointer;
  /** For the kernel: where the block's records start. */
  readonly startsPointer: Pointer;
  readonly #outlets: Outlet[];
  readonly #remembered = new Map<object, Pointer>();

  /** The projector's columns must all be named. */
  constructor(
    readonly chunk: Chunk,
    readonly projector: Projector,
    private readonly starts: Int32List,
  ) {
    instance ??= new Kernels();
    const kernels = instance;
    this.kernels = kernels;
    kernels.release();
    this.chunkPointer = kernels.put(chunk.bytes.subarray(0, chunk.end + 1));
    this.startsPointer = kernels.reserve((BLOCK_ROWS + 1) * 4);
    this.#outlets = projector.fields.map((target) => ({
      target,
      output: kernels.reserve('list' in target ? BLOCK_ROWS * 8 : chunk.end * MOST_KEY_BYTES_PER_BYTE),
      sideOutput: kernels.reserve((BLOCK_ROWS + 1) * 4),
    }));
  }

  /** The steps in the kernels' form. */
  programOf(steps: readonly Step[]): Pointer {
    return this.remember(steps, () => Int32Array.from(steps.flatMap((step) => this.#encode(step))));
  }

  /** Puts words into the kernels' memory, once for each `source`. */
  remember(source: object, encode: () => Int32Array): Pointer {
    const pointer = this.#remembered.get(source) ?? this.kernels.put(encode());
    this.#remembered.set(source, pointer);
    return pointer;
  }

  /** Runs a kernel from offset `from`, and adds the rows that it read. Returns where the first that it left starts. */
  readBlock(from: number, kernel: () => number): number {
    const { kernels, projector } = this;
    kernels.int32(this.startsPointer, 1)[0] = from;
    for (const { target, sideOutput } of this.#outlets)
      if ('builder' in target) kernels.int32(sideOutput, 1)[0] = projector.keyWordCount(target);
    const count = kernel();
    if (count === 0) return from;
    for (const outlet of this.#outlets) this.#copyOut(outlet, count);
    projector.commit(count);
    const starts = kernels.int32(this.startsPointer, count + 1);
    this.starts.pushAll(starts.subarray(0, count));
    return starts[count];
  }

  #encode({ field, isAbsent, rewinds, literal = NO_BYTES }: Step): number[] {
    const { target, output = 0, sideOutput = 0 } = field === undefined ? { target: undefined } : this.#outlets[field];
    const times = target && 'list' in target ? target.times : undefined;
    const action = !target
      ? Action.Skip
      : 'builder' in target
        ? Action.Key
        : times
          ? Action.Time
          : isAbsent
            ? Action.Absent
            : Action.Number;
    const literalPointer = literal.length > 0 ? this.kernels.put(literal) : 0;
    return [
      action,
      Number(rewinds ?? false),
      output,
      sideOutput,
      times?.digitsBelowMs ?? 0,
      literalPointer,
      literal.length,
      0,
    ];
  }

  #copyOut({ target, output, sideOutput }: Outlet, count: number): void {
    const { kernels, projector } = this;
    if ('builder' in target) {
      const starts = kernels.int32(sideOutput, count + 1);
      projector.putKeys(target, starts, kernels.int32(output + starts[0] * 4, starts[count] - starts[0]));
      return;
    }
    const numbers = kernels.float64(output, count);
    const fromWallClock = target.times?.fromWallClock;
    if (fromWallClock) {
      const hadNoOffset = kernels.bytes.subarray(sideOutput, sideOutput + count);
      for (let row = 0; row < count; row++) if (hadNoOffset[row] === 1) numbers[row] = fromWallClock(numbers[row]);
    }
    projector.putNumbers(target, numbers);
  }
}
