import { statSync } from 'node:fs';
import type { Layout } from '../formats/dialect.js';
import type { ByteInput, Cut, FileRange } from './byte-input.js';
import type { FileLocation } from './locations.js';

/** A plain file. The coordinator only hands out ranges, and the workers read them. */
export class FileInput implements ByteInput {
  readonly isLive = false;
  readonly name: string;
  readonly sizeBytes: number;
  #cutBytes: number;
  #isCutOff = false;
  #hasEnded = false;

  constructor(
    private readonly file: FileLocation,
    readonly layout: Layout,
  ) {
    this.name = file.name;
    this.sizeBytes = file.sizeBytes;
    this.#cutBytes = layout.headerBytes;
  }

  get progress(): { read: number; total: number } {
    return { read: this.#cutBytes, total: this.sizeBytes };
  }

  get hasUncut(): boolean {
    return !this.#hasEnded;
  }

  /**
   * Whether the file has been replaced or rewritten since the run found it. One that has grown is taken to be a log,
   * whose old lines stay as they are. Throws if the file has gone.
   */
  hasChanged(): boolean {
    const { ino, size, mtimeMs } = statSync(this.name);
    return ino !== this.file.inode || (size <= this.sizeBytes && mtimeMs !== this.file.modifiedMs);
  }

  cut(sizeBytes: number): Cut | undefined {
    if (this.#hasEnded) return undefined;
    const from = this.#cutBytes;
    this.#cutBytes = Math.min(this.sizeBytes, from + (this.#isCutOff ? 1 : sizeBytes));
    this.#hasEnded = this.#isCutOff || this.#cutBytes === this.sizeBytes;
    return { from, to: this.#cutBytes, isLast: this.#hasEnded };
  }

  contentOf(from: number, _to: number, isAligned: boolean): FileRange {
    return { path: this.name, sizeBytes: this.sizeBytes, isAligned: isAligned || from === this.layout.headerBytes };
  }

  confirm(): void {}

  skip(byteCount: number): void {
    this.#cutBytes += byteCount;
  }

  stop(): void {
    this.#isCutOff = true;
  }
}
