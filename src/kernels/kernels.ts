import { readFileSync } from 'node:fs';
import { packagePart } from '../package-parts.js';
import { LARGEST_MEMORY_MEGABYTES, mostMemoryMegabytes } from './address-space.js';
import type { AccumulatorObjects, KernelExports, PackedGuide, Pointer, QueueListener } from './exports.js';
import { NO_SHAPE } from './packed-format.js';

/** Node's own types leave WebAssembly to the DOM's. */
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  RuntimeError: new () => Error;
  Memory: new (limits: { initial: number; maximum: number }) => object;
  Instance: new (module: object, imports: object) => { readonly exports: KernelExports };
};

/** Kernels read and write whole vectors, up to this far beyond their data. */
const SLACK_BYTES = 128;

const PAGES_PER_MEGABYTE = 16;

let compiled: object | undefined;

function outOfMemory(): RangeError {
  const megabytes = mostMemoryMegabytes();
  const cure =
    megabytes === LARGEST_MEMORY_MEGABYTES
      ? 'Raise the parallelism.'
      : `The limit on this process's address space leaves them ${megabytes} MB. Raise that limit (ulimit -v).`;
  return new RangeError(`A worker's keys or one of its batches need more memory than it can have. ${cure}`);
}

function refuseAllocation(): never {
  throw outOfMemory();
}

/** When a memory cannot grow, the kernels' allocator traps, and all that V8 says of that is "unreachable". */
export function isTrap(error: unknown): boolean {
  return error instanceof WebAssembly.RuntimeError && error.message === 'unreachable';
}

export function withTrapExplained(error: unknown): unknown {
  return isTrap(error) ? outOfMemory() : error;
}

/**
 * An instance of the kernels, with a memory of its own. Columns are copied in and out, which costs a fraction of a
 * nanosecond a value, and keeps pointers from spreading through the engine.
 */
export class Kernels {
  readonly run: KernelExports;
  accumulatorObjects: AccumulatorObjects | undefined;
  queueListener: QueueListener | undefined;
  packedGuide: PackedGuide | undefined;
  /** Gives the JSON scanner the shape for `count` packed names, the last one first. */
  learnShape: ((names: Int32Array, count: number) => number) | undefined;
  /** Hears of an input of 2^53 or more to a sum, which it gets by its number among the sums. */
  onHugeTerm: ((sum: number) => void) | undefined;
  readonly #lent: Pointer[] = [];
  #bytes: Buffer = Buffer.alloc(0);
  #words = new Int32Array(0);

  /**
   * The memory starts with as many megabytes as an ordinary job needs, which cost nothing until they are touched. Once
   * any memory on a thread has grown, V8 checks every access to a typed array there, which slows a job by a twentieth.
   */
  constructor(megabytes = 8) {
    compiled ??= new WebAssembly.Module(readFileSync(packagePart('kernels.wasm')));
    const accumulators = {
      createObjects: (accumulator: number) => this.accumulatorObjects?.create(accumulator),
      addToObjects: (accumulator: number, row: number) => this.accumulatorObjects?.add(accumulator, row),
      addRowsToObjects: (rowAccumulators: Pointer, from: number, to: number) =>
        this.accumulatorObjects?.addRows(this.words, rowAccumulators >>> 2, from, to),
      mergeObjects: (into: number, from: number, skipsTallied: number) =>
        this.accumulatorObjects?.merge(into, from, skipsTallied === 1),
      absorbObjects: (into: number, from: number) => this.accumulatorObjects?.absorb(into, from),
      freeObjects: (accumulator: number) => this.accumulatorObjects?.free(accumulator),
    };
    const sums = { onHugeTerm: (sum: number) => this.onHugeTerm?.(sum) };
    const queues = {
      onEnter: (keyId: number, accumulator: number) => this.queueListener?.enter(keyId, accumulator),
      onLeave: (keyId: number, accumulator: number, isLast: number) =>
        this.queueListener?.leave(keyId, accumulator, isLast === 1),
      onWindow: (keyId: number, accumulator: number) => this.queueListener?.showWindow(keyId, accumulator),
    };
    const numbers = {
      parseNumber: (from: Pointer, to: Pointer) =>
        Number(this.bytes.toString('latin1', from >>> 0, to >>> 0).replace(',', '.')),
    };
    const json = {
      learnShape: (from: Pointer, to: Pointer, count: number) =>
        this.learnShape?.(this.words.subarray(from >>> 2, to >>> 2), count) ?? NO_SHAPE,
    };
    const picks = {
      skipValue: (at: number) => this.packedGuide?.skipValue(at),
      listsOfObject: (at: number) => this.packedGuide?.listsOfObject(at),
    };
    const most = Math.max(megabytes, mostMemoryMegabytes());
    const memory = new WebAssembly.Memory({
      initial: megabytes * PAGES_PER_MEGABYTE,
      maximum: most * PAGES_PER_MEGABYTE,
    });
    const env = { abort: refuseAllocation, memory };
    const imports = { env, accumulators, sums, 'slice-queues': queues, numbers, json, picks };
    this.run = new WebAssembly.Instance(compiled, imports).exports;
  }

  /** All of the memory. Any allocation may grow it, which empties every view made before. */
  get bytes(): Buffer {
    if (this.#bytes.length === 0) this.#bytes = Buffer.from(this.run.memory.buffer);
    return this.#bytes;
  }

  get words(): Int32Array {
    if (this.#words.length === 0) this.#words = new Int32Array(this.run.memory.buffer);
    return this.#words;
  }

  /** Room of unknown content, until `release`. */
  reserve(byteLength: number): Pointer {
    const pointer = this.run.allocate(byteLength + SLACK_BYTES) >>> 0;
    this.#lent.push(pointer);
    return pointer;
  }

  /** A copy of the array, until `release`. */
  put({ buffer, byteOffset, byteLength }: ArrayBufferView): Pointer {
    const pointer = this.reserve(byteLength);
    this.bytes.set(new Uint8Array(buffer, byteOffset, byteLength), pointer);
    return pointer;
  }

  int32(pointer: Pointer, length: number): Int32Array {
    return new Int32Array(this.bytes.buffer, pointer, length);
  }

  float64(pointer: Pointer, length: number): Float64Array {
    return new Float64Array(this.bytes.buffer, pointer, length);
  }

  release(keptCount = 0): void {
    while (this.#lent.length > keptCount) this.run.free(this.#lent.pop() ?? 0);
  }

  /** Calls `use`, and then releases only what was reserved meanwhile. */
  scoped<Result>(use: (kernels: Kernels) => Result): Result {
    const keptCount = this.#lent.length;
    try {
      return use(this);
    } finally {
      this.release(keptCount);
    }
  }
}

let shared: Kernels | undefined;

/** Calls `use` with the thread's instance for work that keeps nothing in it. */
export function withKernels<Result>(use: (kernels: Kernels) => Result): Result {
  shared ??= new Kernels();
  return shared.scoped(use);
}
