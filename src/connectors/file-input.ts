import { createReadStream } from 'node:fs';
import { open } from 'node:fs/promises';
import type { Dialect } from '../formats/dialect.js';
import { type Layout, sniff } from '../formats/sniff.js';
import { type ByteInput, type Cut, type FileRange, type InputSettings, recordTooLong } from './byte-input.js';
import { type FieldSearch, requireColumns } from './field-check.js';

const SAMPLE_BYTES = 16 << 10;

/** A plain file. Past its first bytes the coordinator only hands out ranges, and the workers read them. */
export class FileInput implements ByteInput {
  readonly isLive = false;
  readonly dialect: Dialect;
  readonly headerBytes: number;
  readonly headerLines: number;
  #cutBytes: number;
  #isCutOff = false;
  #hasEnded = false;

  static async open(path: string, sizeBytes: number, settings: InputSettings, search: FieldSearch): Promise<FileInput> {
    const file = await open(path);
    try {
      for (let length = SAMPLE_BYTES; ; length *= 8) {
        const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(Math.min(length, sizeBytes)), { position: 0 });
        const sample = buffer.subarray(0, bytesRead);
        const isWhole = length >= sizeBytes;
        const layout = sniff(path, sample, isWhole, settings.options);
        if (layout?.dialect.format === 'csv') requireColumns(path, layout.dialect, settings.fields);
        else if (layout) search.lookIn(sample.subarray(layout.headerBytes), isWhole);
        if (layout) return new FileInput(path, sizeBytes, layout);
        if (length > settings.maxRecordBytes) throw recordTooLong(path, settings.maxRecordBytes);
      }
    } finally {
      await file.close();
    }
  }

  private constructor(
    readonly name: string,
    readonly sizeBytes: number,
    layout: Layout,
  ) {
    this.dialect = layout.dialect;
    this.headerBytes = this.#cutBytes = layout.headerBytes;
    this.headerLines = layout.headerLines;
  }

  get isSampledWhole(): boolean {
    return this.sizeBytes <= SAMPLE_BYTES;
  }

  get progress(): { read: number; total: number } {
    return { read: this.#cutBytes, total: this.sizeBytes };
  }

  get hasUncut(): boolean {
    return !this.#hasEnded;
  }

  cut(sizeBytes: number): Cut | undefined {
    if (this.#hasEnded) return undefined;
    const from = this.#cutBytes;
    this.#cutBytes = Math.min(this.sizeBytes, from + (this.#isCutOff ? 1 : sizeBytes));
    this.#hasEnded = this.#isCutOff || this.#cutBytes === this.sizeBytes;
    return { from, to: this.#cutBytes, isLast: this.#hasEnded };
  }

  contentOf(from: number, _to: number, isAligned: boolean): FileRange {
    return { path: this.name, sizeBytes: this.sizeBytes, isAligned: isAligned || from === this.headerBytes };
  }

  confirm(): void {}

  stop(): void {
    this.#isCutOff = true;
  }

  /** Whether the text is anywhere in the file. */
  async contains(text: string): Promise<boolean> {
    const needle = Buffer.from(text);
    let tail: Buffer = Buffer.alloc(0);
    for await (const bytes of createReadStream(this.name, { highWaterMark: 1 << 20 })) {
      const window = Buffer.concat([tail, bytes]);
      if (window.includes(needle)) return true;
      tail = window.subarray(-needle.length);
    }
    return false;
  }
}
