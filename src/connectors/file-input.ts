import { statSync } from 'node:fs';
import type { Layout } from '../formats/dialect.js';
import type { ByteInput, Cut, FileRange } from './byte-input.js';
import { versionOf } from './locations.js';

/** A plain file. The coordinator only hands out ranges, and the workers read them. */
export class FileInput implements ByteInput {
  readonly isLive = false;
  #cutBytes: number;
  #isCutOff = false;
  #hasEnded = false;

  constructor(
    readonly name: string,
    readonly sizeBytes: number,
    private readonly version: string,
    readonly layout: Layout,
  ) {
    this.#cutBytes = layout.headerBytes;
  }

  get progress(): { read: number; total: number } {
    return { read: this.#cutBytes, total: this.sizeBytes };
  }

  get hasUncut(): boolean {
    return !this.#hasEnded;
  }

  /** Since the run found it. Throws if it has gone. */
  hasChanged(): boolean {
    return versionOf(statSync(this.name)) !== this.version;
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
