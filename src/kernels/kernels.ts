import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';

/** An offset into an instance's memory. */
export type Pointer = number;

/** The functions of ./assembly, which documents them. */
interface KernelExports {
  readonly memory: { readonly buffer: ArrayBuffer };
  allocate(byteLength: number): Pointer;
  free(pointer: Pointer): void;
  scanCsv(
    chunk: Pointer,
    length: number,
    starts: Pointer,
    mostRows: number,
    steps: Pointer,
    stepCount: number,
    separator: number,
    decimalMark: number,
  ): number;
  scanJson(
    chunk: Pointer,
    length: number,
    starts: Pointer,
    mostRows: number,
    templates: Pointer,
    templateCount: number,
  ): number;
  skipJsonValue(at: Pointer): Pointer;
  largestOf(numbers: Pointer, count: number): number;
  fillPaths(
    times: Pointer,
    starts: Pointer,
    count: number,
    largestBefore: number,
    lag: number,
    arrival: number,
    base: number,
    watermarks: Pointer,
    paths: Pointer,
  ): void;
  groupByOwner(
    words: Pointer,
    starts: Pointer,
    count: number,
    parallelism: number,
    owners: Pointer,
    rows: Pointer,
    ends: Pointer,
  ): void;
  gatherNumbers(source: Pointer, width: number, rows: Pointer, count: number, target: Pointer): void;
  gatherKeys(
    words: Pointer,
    starts: Pointer,
    rows: Pointer,
    count: number,
    targetWords: Pointer,
    targetStarts: Pointer,
  ): number;
  internKeys(words: Pointer, starts: Pointer, count: number, ids: Pointer, newIds: Pointer, secret: number): number;
  entryOfKey(id: number): Pointer;
  removeKey(id: number): void;
  growTable(old: Pointer, bits: number): Pointer;
  findPair(table: Pointer, bits: number, keyId: number): Pointer;
  cacheSlice(
    time: number,
    offset: number,
    slidesPerMs: number,
    start: number,
    end: number,
    due: number,
    table: Pointer,
    bits: number,
  ): void;
  uncacheSlice(table: Pointer): void;
  findCells(
    times: Pointer,
    keyIds: Pointer,
    cells: Pointer,
    misses: Pointer,
    from: number,
    to: number,
    offset: number,
    slidesPerMs: number,
    watermark: number,
  ): number;
  addToLane(
    op: number,
    lane: Pointer,
    cellBytes: number,
    cells: Pointer,
    inputs: Pointer,
    from: number,
    to: number,
  ): void;
}

/** Node's own types leave WebAssembly to the DOM's. */
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { readonly exports: KernelExports };
};

/** Kernels read and write whole vectors, up to this far beyond their data. */
const SLACK_BYTES = 64;

let compiled: object | undefined;

function outOfMemory(): never {
  throw new RangeError(
    "A worker's keys or one of its batches need more memory than it can have. Raise the parallelism.",
  );
}

/**
 * An instance of the kernels, with a memory of its own. Columns are copied in and out, which costs a fraction of a
 * nanosecond a value, and keeps pointers from spreading through the engine.
 */
export class Kernels {
  readonly run: KernelExports;
  readonly #lent: Pointer[] = [];
  #bytes = new Uint8Array(0);
  #words = new Int32Array(0);
  #doubles = new Float64Array(0);

  constructor() {
    compiled ??= new WebAssembly.Module(readFileSync(createRequire(import.meta.url).resolve('#kernels')));
    this.run = new WebAssembly.Instance(compiled, { env: { abort: outOfMemory } }).exports;
  }

  /** All of the memory. Any allocation may grow it, which empties every view made before. */
  get bytes(): Uint8Array {
    if (this.#bytes.length === 0) this.#bytes = new Uint8Array(this.run.memory.buffer);
    return this.#bytes;
  }

  get words(): Int32Array {
    if (this.#words.length === 0) this.#words = new Int32Array(this.run.memory.buffer);
    return this.#words;
  }

  get doubles(): Float64Array {
    if (this.#doubles.length === 0) this.#doubles = new Float64Array(this.run.memory.buffer);
    return this.#doubles;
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

  release(): void {
    for (const pointer of this.#lent) this.run.free(pointer);
    this.#lent.length = 0;
  }
}

let shared: Kernels | undefined;

/** Calls `use` with the thread's instance for work that keeps nothing in it. Calls may not nest. */
export function withKernels<Result>(use: (kernels: Kernels) => Result): Result {
  shared ??= new Kernels();
  try {
    return use(shared);
  } finally {
    shared.release();
  }
}
