const SMALLEST_CLASS = 6;
/** Enough for the chunks and frames that a worker has under way, so that a busy one needs no fresh memory. */
const MOST_SPARE_BYTES = 64 << 20;

/** Spare buffers by the logarithm of their size. One pool a thread: fresh memory costs a page fault for each 4 KiB. */
const spares: ArrayBufferLike[][] = Array.from({ length: 33 }, () => []);
let spareBytes = 0;

/** Bytes of unknown content, at the start of a buffer that has at least `slackBytes` more behind them. */
export function borrowBytes(byteLength: number, slackBytes = 0): Uint8Array {
  const sizeClass = Math.max(SMALLEST_CLASS, 32 - Math.clz32(Math.max(1, byteLength + slackBytes) - 1));
  const spare = spares[sizeClass].pop();
  if (spare) spareBytes -= spare.byteLength;
  return new Uint8Array(spare ?? new ArrayBuffer(2 ** sizeClass), 0, byteLength);
}

/** A borrowed copy. */
export function copyOf(bytes: Uint8Array): Uint8Array {
  const copy = borrowBytes(bytes.length);
  copy.set(bytes);
  return copy;
}

/** Takes back what `borrowBytes` gave, through any view of it. No view may be used afterwards. */
export function giveBack({ buffer }: ArrayBufferView): void {
  if (spareBytes + buffer.byteLength > MOST_SPARE_BYTES) return;
  spareBytes += buffer.byteLength;
  spares[31 - Math.clz32(buffer.byteLength)].push(buffer);
}

/** Borrowed arrays, of unknown content, that are all given back together. */
export class Arena {
  readonly #borrowed: Uint8Array[] = [];

  /** How many arrays it has. */
  get size(): number {
    return this.#borrowed.length;
  }

  adopt(borrowed: Uint8Array): Uint8Array {
    this.#borrowed.push(borrowed);
    return borrowed;
  }

  int32(length: number): Int32Array {
    return new Int32Array(this.adopt(borrowBytes(length * 4)).buffer, 0, length);
  }

  float64(length: number): Float64Array {
    return new Float64Array(this.adopt(borrowBytes(length * 8)).buffer, 0, length);
  }

  copyOfInt32(source: Int32Array): Int32Array {
    const copy = this.int32(source.length);
    copy.set(source);
    return copy;
  }

  copyOfFloat64(source: Float64Array): Float64Array {
    const copy = this.float64(source.length);
    copy.set(source);
    return copy;
  }

  /** Gives back all but the first `keptSize` arrays. */
  release(keptSize = 0): void {
    const borrowed = this.#borrowed;
    for (let index = keptSize; index < borrowed.length; index++) giveBack(borrowed[index]);
    borrowed.length = keptSize;
  }
}
