import { HeapSet } from '../../../data/heap-set.js';
import { END_OF_TIME, START_OF_TIME } from '../../../time/marks.js';
import type { ByteSplit } from './byte-split.js';

const SMALLEST_CHUNK_BYTES = 16 << 10;
/** What the files whose times overlap share as the size of a chunk. */
const SHARED_BYTES = 64 << 20;
const CHUNKS_AHEAD = 2;
/** A move of the frontier costs something for each file that it cuts through, so it waits for this much from each. */
const STEP_BYTES_PER_FILE = 8 << 10;

/**
 * Files are read as if the next record always came from the one with the lowest watermark. This decides which to scan
 * next so that little has to be held, and how far the frontier may move.
 */
export class FileOrder {
  /** The files that the frontier has not left behind, the lowest watermark first. */
  readonly #files = new HeapSet<ByteSplit>((left, right) => this.#precedes(left, right));
  /** Those of them that should have more chunks in hand, in the same order. */
  readonly #hungry = new HeapSet<ByteSplit>((left, right) => this.#precedes(left, right));
  /** Those that have chunks in hand and more to come, by when the frontier will have passed the first. */
  readonly #holding = new HeapSet<ByteSplit>((left, right) => left.heldUntilMs[0] < right.heldUntilMs[0]);
  readonly #bases = new Map<ByteSplit, number>();
  /** Each file is first sampled, to learn its watermark. It is opened when the frontier comes near. */
  readonly #open = new Set<ByteSplit>();
  #frontier: readonly [number, number] = [START_OF_TIME, START_OF_TIME];
  #bytesSinceMove = 0;

  /** `nearCount` is how many files count as near the frontier. */
  constructor(
    files: readonly ByteSplit[],
    private readonly chunkBytes: number,
    private readonly nearCount: number,
  ) {
    // The second part of an ordinal is a file's number times this, plus an offset. Quarter steps must stay exact.
    const stride = 2 ** (51 - Math.ceil(Math.log2(files.length + 1)));
    for (const [index, file] of files.entries()) this.#bases.set(file, index * stride + 1);
    if (files.length <= nearCount) for (const file of files.filter(({ hasEnded }) => !hasEnded)) this.#open.add(file);
    for (const file of files) {
      this.#files.set(file);
      this.#review(file);
    }
  }

  /** Whether the frontier has left every file behind. */
  get isDone(): boolean {
    return this.#files.size === 0;
  }

  get slowest(): ByteSplit | undefined {
    for (const file of this.#files.inOrder()) if (!file.hasEnded) return file;
    return undefined;
  }

  /** The second part of the ordinal of the file's next record. */
  baseOf(file: ByteSplit): number {
    return (this.#bases.get(file) ?? 0) + file.admittedBytes;
  }

  /** The files with little in hand, which the frontier will soon wait for. */
  *needy(): Generator<ByteSplit, void> {
    const near = new Set<ByteSplit>();
    for (const file of this.#files.inOrder()) {
      if (near.size === this.nearCount) break;
      near.add(file);
      if (file.hasEnded || file.tasks.length > 0) continue;
      if (file.admittedBytes > 0 && !this.#open.has(file)) {
        this.#open.add(file);
        this.#review(file);
      }
      if (this.#isHungry(file)) yield file;
    }
    for (const file of this.#hungry.inOrder()) if (!near.has(file) && file.tasks.length === 0) yield file;
  }

  /** The file that has the record with this second part of an ordinal. */
  fileOf(place: number): ByteSplit | undefined {
    return [...this.#bases].findLast(([, base]) => base <= place)?.[0];
  }

  /** How many of the file's bytes, after its header, come before the record with this second part of an ordinal. */
  bytesBefore(file: ByteSplit, place: number): number {
    return place - (this.#bases.get(file) ?? 0);
  }

  nextChunkBytes(file: ByteSplit): number {
    // Squared, because while overlapping files are being opened, the first few look as if they were alone.
    const crowding = Math.min(this.#files.size * CHUNKS_AHEAD, this.#open.size ** 2);
    const shareBytes = this.#open.has(file) ? Math.floor(SHARED_BYTES / crowding) : 0;
    return Math.min(this.chunkBytes, Math.max(SMALLEST_CHUNK_BYTES, shareBytes));
  }

  noteAdmitted(file: ByteSplit, byteCount: number): void {
    file.heldUntilMs.push(file.watermarkMs);
    this.#bytesSinceMove += byteCount;
    if (file.hasEnded) this.#open.delete(file);
    this.#files.set(file);
    this.#review(file);
  }

  /** The ordinal of the next record of the slowest file, or of an earlier one. No record still unread can come before it. */
  advanceFrontier(): readonly [number, number] {
    const files = this.#files;
    for (let first = files.peek(); first?.hasEnded; first = files.peek()) files.delete(first);
    const slowest = files.peek();
    if (!slowest) return [END_OF_TIME, END_OF_TIME];
    slowest.heldUntilMs.length = 0;
    this.#review(slowest);
    const holding = this.#holding;
    for (let file = holding.peek(); file && file.heldUntilMs[0] < slowest.watermarkMs; file = holding.peek()) {
      file.heldUntilMs.shift();
      this.#review(file);
    }
    if (this.#bytesSinceMove >= (this.#open.size - this.nearCount) * STEP_BYTES_PER_FILE || slowest.resumed) {
      this.#frontier = [slowest.watermarkMs, this.baseOf(slowest) - 0.25];
      this.#bytesSinceMove = 0;
    }
    return this.#frontier;
  }

  #isHungry(file: ByteSplit): boolean {
    return !file.hasEnded && file.heldUntilMs.length < (this.#open.has(file) ? CHUNKS_AHEAD : 1);
  }

  /** Call when the file has been opened, or what it has in hand has changed. */
  #review(file: ByteSplit): void {
    if (this.#isHungry(file)) this.#hungry.set(file);
    else this.#hungry.delete(file);
    if (!file.hasEnded && file.heldUntilMs.length > 0) this.#holding.set(file);
    else this.#holding.delete(file);
  }

  #precedes(left: ByteSplit, right: ByteSplit): boolean {
    return left.watermarkMs === right.watermarkMs
      ? this.baseOf(left) < this.baseOf(right)
      : left.watermarkMs < right.watermarkMs;
  }
}
