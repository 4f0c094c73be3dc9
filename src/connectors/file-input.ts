import { statSync } from 'node:fs';
import type { Layout } from '../formats/dialect.js';
import type { ByteInput, Cut, FileRange } from './byte-input.js';
import { type FileVersion, seemsRewritten } from './file-version.js';
import { identityOf, type OpenFile } from './open-file.js';

/** A plain file. The coordinator only hands out ranges, and the workers read them. */
export class FileInput implements ByteInput {
  readonly isLive = false;
  readonly name: string;
  readonly sizeBytes: number;
  #cutBytes: number;
  #isCutOff = false;
  #hasEnded = false;

  constructor(
    private readonly file: OpenFile,
    private readonly version: FileVersion,
    readonly layout: Layout,
  ) {
    this.name = version.path;
    this.sizeBytes = version.sizeBytes;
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
    const status = statSync(this.name, { bigint: true });
    return identityOf(status) !== this.version.identity || seemsRewritten(this.version, status);
  }

  cut(sizeBytes: number): Cut | undefined {
    if (this.#hasEnded) return undefined;
    const from = this.#cutBytes;
    this.#cutBytes = Math.min(this.sizeBytes, from + (this.#isCutOff ? 1 : sizeBytes));
    this.#hasEnded = this.#isCutOff || this.#cutBytes === this.sizeBytes;
    return { from, to: this.#cutBytes, isLast: this.#hasEnded };
  }

  contentOf(from: number, _to: number, isAligned: boolean): FileRange {
    const { descriptor } = this.file;
    return { ...this.version, descriptor, isAligned: isAligned || from === this.layout.headerBytes };
  }

  confirm(): void {}

  skip(byteCount: number): void {
    this.#cutBytes += byteCount;
  }

  stop(): void {
    this.#isCutOff = true;
  }

  close(): Promise<void> {
    return this.file.close();
  }
}
