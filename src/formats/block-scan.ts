/* The bridge to the scanning kernels, which read a chunk one block of ordinary records at a time. */

import { wordsOfKey } from '../data/key-column.js';
import type { Int32List } from '../data/lists.js';
import type { Packer } from '../data/packed/packer.js';
import type { WordColumnBuilder } from '../data/word-column.js';
import type { Pointer } from '../kernels/exports.js';
import { Kernels } from '../kernels/kernels.js';
import type { Column } from '../plan/columns.js';
import type { Chunk } from './chunk.js';
import type { KeyTarget, NumberTarget, Projector } from './projector.js';

/** As in ../kernels/assembly/field-rules.ts. */
export const Action = {
  Key: 0,
  Number: 1,
  Time: 2,
  NumberKey: 3,
  Pack: 4,
  PackNumber: 5,
  Enter: 6,
  SafeNumber: 7,
} as const;

/** How many rows a kernel reads at a time, at most. */
const BLOCK_ROWS = 8192;
/** The shortest records, such as a digit and its line end, grow this much as a key or when they are packed. */
const MOST_GROWTH = 8;
/** Room for a chunk of 2 MiB, its keys and its packed records. */
const KERNEL_MEGABYTES = 48;

/** What to do with one field of a record. ../kernels/assembly/field-rules.ts explains the parts. */
export interface FieldRule {
  readonly action: number;
  /** The column that it fills, as an index into the projector's `fields`. */
  readonly field?: number;
  readonly cell?: number;
  readonly name?: Int32Array;
  readonly parent?: number;
  readonly twin?: number;
  readonly decimalMark?: number;
}

export function actionOf(target: NumberTarget | KeyTarget): number {
  if ('builder' in target) return Action.Key;
  return target.times ? Action.Time : Action.Number;
}

/** What a scan makes of its records: the columns that the projector's fields name and, for a packer, packed records. */
export interface ScanTarget {
  readonly projector: Projector;
  readonly packer: Packer | undefined;
  /** The fields that the job can see in the packed records. Without them it needs every field. */
  readonly packedNames: readonly string[] | undefined;
  /** Where each record starts in its chunk. */
  readonly starts: Int32List;
}

/** A block's part of one column. A column of words has its starts in `sideOutput`. */
interface Block {
  readonly output: Pointer;
  readonly sideOutput: Pointer;
}

let instance: Kernels | undefined;

/** One chunk in the kernels' memory, with room for a block of its columns. A thread has one at a time. */
export class BlockScan {
  readonly kernels: Kernels;
  readonly chunkPointer: Pointer;
  /** For the kernel: where the block's records start. */
  readonly startsPointer: Pointer;
  /** For the kernel: where it packs them. */
  readonly recordsPointer: Pointer = 0;
  /** How many rows to try for. Work on those after an unusual one is lost, so it is little more than last time. */
  mostRows = BLOCK_ROWS;
  /** Whether the last block ended only because it was full. */
  wasFull = false;
  readonly #blocks: Block[];
  readonly #wordBlocks: (Block & { readonly builder: WordColumnBuilder })[] = [];

  constructor(
    readonly chunk: Chunk,
    readonly target: ScanTarget,
  ) {
    instance ??= new Kernels(KERNEL_MEGABYTES);
    const kernels = instance;
    this.kernels = kernels;
    kernels.release();
    this.chunkPointer = kernels.put(chunk.bytes.subarray(0, chunk.end + 1));
    this.startsPointer = kernels.reserve((BLOCK_ROWS + 1) * 4);
    this.#blocks = target.projector.fields.map((field) =>
      this.#reserveBlock('builder' in field ? field.builder : undefined),
    );
    if (!target.packer) return;
    const { output, sideOutput } = this.#reserveBlock(target.packer);
    this.recordsPointer = kernels.put(Int32Array.of(output, sideOutput));
  }

  /** Puts the rules into the kernels' memory, where they stay until the next chunk. */
  put(rules: readonly FieldRule[]): Pointer {
    const { kernels } = this;
    const { fields } = this.target.projector;
    const lastLines = kernels.put(new Int32Array(fields.length + rules.length));
    const words = rules.flatMap(
      ({ action, field = -1, cell = 0, name, parent = -1, twin = -1, decimalMark = 0 }, index) => {
        const [target, block] = field < 0 ? [] : [fields[field], this.#blocks[field]];
        const digitsBelowMs = (target && 'list' in target && target.times?.digitsBelowMs) || 0;
        const lastLine = lastLines + 4 * (field < 0 ? fields.length + index : field);
        const [output, sideOutput, nameAt] = [block?.output ?? 0, block?.sideOutput ?? 0, name ? kernels.put(name) : 0];
        return [
          action,
          output,
          sideOutput,
          digitsBelowMs,
          cell,
          nameAt,
          name?.length ?? 0,
          parent,
          twin,
          lastLine,
          decimalMark,
          ...this.#putMissingKey(target?.column),
        ];
      },
    );
    return kernels.put(Int32Array.from(words));
  }

  /** Runs a kernel from offset `from`, and adds the rows that it read. Returns where the first that it left starts. */
  readBlock(from: number, kernel: () => number): number {
    const { kernels } = this;
    const { projector, starts } = this.target;
    kernels.words[this.startsPointer >>> 2] = from;
    for (const { sideOutput, builder } of this.#wordBlocks) kernels.words[sideOutput >>> 2] = builder.wordCount;
    const count = kernel();
    this.wasFull = count === this.mostRows;
    this.mostRows = Math.min(BLOCK_ROWS, count * 2 + 8);
    if (count === 0) return from;
    for (const { output, sideOutput, builder } of this.#wordBlocks) {
      const wordStarts = kernels.int32(sideOutput, count + 1);
      builder.pushAll({ words: kernels.int32(output, wordStarts[count]), starts: wordStarts });
    }
    for (const [index, field] of projector.fields.entries())
      if ('list' in field) this.#copyNumbers(field, this.#blocks[index], count);
    projector.commit(count);
    const recordStarts = kernels.int32(this.startsPointer, count + 1);
    starts.pushAll(recordStarts.subarray(0, count));
    return recordStarts[count];
  }

  #putMissingKey(column: Column | undefined): [at: Pointer, wordCount: number] {
    const words = column?.type === 'key' && column.missingKey !== undefined ? wordsOfKey(column.missingKey) : undefined;
    return words ? [this.kernels.put(words), words.length] : [0, -1];
  }

  #reserveBlock(builder: WordColumnBuilder | undefined): Block {
    const block = {
      output: this.kernels.reserve(builder ? (this.chunk.end + 1) * MOST_GROWTH : BLOCK_ROWS * 8),
      sideOutput: this.kernels.reserve((BLOCK_ROWS + 1) * 4),
    };
    if (builder) this.#wordBlocks.push({ output: block.output, sideOutput: block.sideOutput, builder });
    return block;
  }

  #copyNumbers({ list, times }: NumberTarget, { output, sideOutput }: Block, count: number): void {
    const numbers = this.kernels.float64(output, count);
    const fromWallClock = times?.fromWallClock;
    if (fromWallClock) {
      const hadNoOffset = this.kernels.bytes.subarray(sideOutput, sideOutput + count);
      for (let row = 0; row < count; row++) if (hadNoOffset[row] === 1) numbers[row] = fromWallClock(numbers[row]);
    }
    list.pushAll(numbers);
  }
}
