import type { Int32List } from '../data/lists.js';
import type { Pointer } from '../kernels/exports.js';
import { Kernels } from '../kernels/kernels.js';
import type { Chunk } from './chunk.js';
import type { KeyTarget, NumberTarget, Projector } from './projector.js';

/*
 * The bridge to the scanning kernels, which read records by a list of rules.
 */
export const Action = { Skip: 0, Key: 1, Number: 2, Time: 3, Absent: 4, Text: 5 } as const;
const NO_BYTES = new Uint8Array(0);

/** How many rows a kernel reads at a time, at most. */
export const BLOCK_ROWS = 8192;
/** The shortest records, such as `a` and its line end, and `{"k":1}`, have keys of up to twice their length. */
const MOST_KEY_BYTES_PER_BYTE = 3;

export interface FieldRule {
  /** An index into the projector's `fields`. Without one the value is skipped. */
  readonly field?: number;
  /** The record has no such field, so nothing is read and the number is missing. */
  readonly isAbsent?: boolean;
  /** In JSON: the next rule reads the same value again, for another column. */
  readonly rewinds?: boolean;
  /** In JSON: what must follow the value. */
  readonly literal?: Uint8Array;
  /** In a table: which of a row's cells it reads. */
  readonly cell?: number;
}

/** A rule as ../kernels/assembly/field-rules.ts has it. */
export function ruleWords(rule: Readonly<Partial<Record<(typeof RULE_FIELDS)[number], number>>>): number[] {
  return RULE_FIELDS.map((name) => rule[name] ?? 0);
}

const RULE_FIELDS = [
  'action',
  'rewinds',
  'output',
  'sideOutput',
  'digitsBelowMs',
  'literal',
  'literalLength',
  'cell',
] as const;

function actionOf(target: NumberTarget | KeyTarget | undefined, isAbsent = false): number {
  if (!target) return Action.Skip;
  if ('builder' in target) return Action.Key;
  if (target.times) return Action.Time;
  return isAbsent ? Action.Absent : Action.Number;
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
  /** How many rows to try for. Work on those after an unusual one is lost, so it is little more than last time. */
  mostRows = BLOCK_ROWS;
  /** Whether the last block ended only because it was full. */
  wasFull = false;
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

  /** The rules in the kernels' form. */
  programOf(rules: readonly FieldRule[]): Pointer {
    return this.remember(rules, () => Int32Array.from(rules.flatMap((rule) => this.#encode(rule))));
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
    this.wasFull = count === this.mostRows;
    this.mostRows = Math.min(BLOCK_ROWS, count * 2 + 8);
    if (count === 0) return from;
    for (const outlet of this.#outlets) this.#copyOut(outlet, count);
    projector.commit(count);
    const starts = kernels.int32(this.startsPointer, count + 1);
    this.starts.pushAll(starts.subarray(0, count));
    return starts[count];
  }

  #encode({ field, isAbsent, rewinds = false, literal = NO_BYTES, cell }: FieldRule): number[] {
    const outlet = field === undefined ? undefined : this.#outlets[field];
    const target = outlet?.target;
    return ruleWords({
      action: actionOf(target, isAbsent),
      rewinds: Number(rewinds),
      output: outlet?.output,
      sideOutput: outlet?.sideOutput,
      digitsBelowMs: target && 'list' in target ? target.times?.digitsBelowMs : 0,
      literal: literal.length > 0 ? this.kernels.put(literal) : 0,
      literalLength: literal.length,
      cell,
    });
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
