import { assert } from '../errors.js';

/*
 * Memory layout. Each cursor has a pair of cache lines to itself, so the two threads never contend for one.
 *
 *   0         4                128        256
 *   | written | wants room ... | read ... | data: a power of two of bytes |
 *
 * Cursors count bytes and wrap at 2^32; only their difference matters. The writer alone stores `written`, after
 * copying the bytes in, and the reader alone stores `read`, after copying them out. Atomics are sequentially
 * consistent, so whoever loads a cursor also sees the copying that came before its store.
 */
const WRITTEN = 0;
const WANTS_ROOM = 1;
const READ = 32;
const HEADER_BYTES = 256;

export const SMALLEST_RING_BYTES = 16;

/** `startCursor` lets a test begin just short of the overflow. */
export function createRing(capacityBytes: number, startCursor = 0): SharedArrayBuffer {
  const isPowerOfTwo = (capacityBytes & (capacityBytes - 1)) === 0;
  assert(isPowerOfTwo && capacityBytes >= SMALLEST_RING_BYTES, 'the capacity of a ring is a power of two');
  return resetRing(new SharedArrayBuffer(HEADER_BYTES + capacityBytes), startCursor);
}

export function capacityOf(memory: SharedArrayBuffer): number {
  return memory.byteLength - HEADER_BYTES;
}

/** Empties a ring that no thread is using. */
export function resetRing(memory: SharedArrayBuffer, startCursor = 0): SharedArrayBuffer {
  const cursors = new Int32Array(memory, 0, HEADER_BYTES / 4);
  cursors[WANTS_ROOM] = 0;
  cursors[WRITTEN] = cursors[READ] = startCursor;
  return memory;
}

abstract class RingEnd {
  protected readonly cursors: Int32Array;
  protected readonly data: Uint8Array;

  constructor(memory: SharedArrayBuffer) {
    this.cursors = new Int32Array(memory, 0, HEADER_BYTES / 4);
    this.data = new Uint8Array(memory, HEADER_BYTES);
  }

  /** The share of the ring that holds unread bytes. It may be stale by the time it returns. */
  get fill(): number {
    const read = Atomics.load(this.cursors, READ);
    return Math.min(1, ((Atomics.load(this.cursors, WRITTEN) - read) | 0) / this.data.length);
  }
}

/** The one writing end of a ring of bytes. It never waits. */
export class RingWriter extends RingEnd {
  #written = Atomics.load(this.cursors, WRITTEN);

  /** How many bytes fit now. More may soon. */
  get room(): number {
    return this.data.length - ((this.#written - Atomics.load(this.cursors, READ)) | 0);
  }

  /** Copies as much of `bytes` from `offset` on as fits, and says how much. The reader sees it after `publish`. */
  tryWrite(bytes: Uint8Array, offset: number): number {
    const capacity = this.data.length;
    const length = Math.min(this.room, bytes.length - offset);
    if (length === 0) return 0;
    const start = this.#written & (capacity - 1);
    const beforeWrap = Math.min(length, capacity - start);
    this.data.set(beforeWrap === bytes.length ? bytes : bytes.subarray(offset, offset + beforeWrap), start);
    if (beforeWrap < length) this.data.set(bytes.subarray(offset + beforeWrap, offset + length));
    this.#written = (this.#written + length) | 0;
    return length;
  }

  /** Tells the reader whether to wake this thread when it frees room. */
  wantRoom(isWanted: boolean): void {
    Atomics.store(this.cursors, WANTS_ROOM, Number(isWanted));
  }

  publish(): void {
    Atomics.store(this.cursors, WRITTEN, this.#written);
  }
}

/** The one reading end of a ring of bytes. It never waits. */
export class RingReader extends RingEnd {
  #read = Atomics.load(this.cursors, READ);

  get isEmpty(): boolean {
    return Atomics.load(this.cursors, WRITTEN) === this.#read;
  }

  /** Fills as much of `bytes` from `offset` on as has arrived, and says how much. `release` frees the room. */
  tryRead(bytes: Uint8Array, offset: number): number {
    const capacity = this.data.length;
    const unread = (Atomics.load(this.cursors, WRITTEN) - this.#read) | 0;
    const length = Math.min(unread, bytes.length - offset);
    if (length === 0) return 0;
    const start = this.#read & (capacity - 1);
    const beforeWrap = Math.min(length, capacity - start);
    bytes.set(this.data.subarray(start, start + beforeWrap), offset);
    if (beforeWrap < length) bytes.set(this.data.subarray(0, length - beforeWrap), offset + beforeWrap);
    this.#read = (this.#read + length) | 0;
    return length;
  }

  /** Load this after `release`: either the writer saw the new room, or this sees the writer's wish. */
  get isRoomWanted(): boolean {
    return Atomics.load(this.cursors, WANTS_ROOM) === 1;
  }

  release(): void {
    Atomics.store(this.cursors, READ, this.#read);
  }
}
