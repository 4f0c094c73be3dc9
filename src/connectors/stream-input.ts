import type { Readable } from 'node:stream';
import { messageOf } from '../errors.js';
import { CARRIAGE_RETURN, endOfWholeLines, SLACK_BYTES } from '../formats/bytes.js';
import type { Dialect } from '../formats/dialect.js';
import { type Layout, sniff } from '../formats/sniff.js';
import { borrowBytes } from '../transport/buffer-pool.js';
import { type ByteInput, type Cut, type InputSettings, recordTooLong } from './byte-input.js';
import { FieldSearch, requireColumns } from './field-check.js';

const MOST_UNCUT_BYTES = 2 << 20;
/** How long, and for how many bytes, JSON is held back in search of a field that its first records lack. */
const FIELD_SEARCH_MS = 250;
const FIELD_SEARCH_BYTES = 1 << 20;

interface Piece {
  readonly offset: number;
  readonly bytes: Uint8Array;
  /** The offset after the last whole line up to here. */
  readonly linesEnd: number;
}

/** A pipe or a socket. Its bytes pass through the coordinator, which cuts them at line ends as soon as they come. */
export class StreamInput implements ByteInput {
  readonly progress = undefined;
  #layout: Layout | undefined;
  #search: FieldSearch | undefined;
  #searchTimer: NodeJS.Timeout | undefined;
  #searchedBytes = 0;
  #pieces: Piece[] = [];
  #readBytes = 0;
  #linesEnd = 0;
  #cutBytes = 0;
  #endsInCarriageReturn = false;
  #state: 'open' | 'ended' | 'cut' = 'open';

  constructor(
    readonly name: string,
    readonly isLive: boolean,
    private readonly stream: Readable,
    private readonly settings: InputSettings,
  ) {
    stream.on('data', (bytes: Uint8Array) => this.#guard(() => this.#receive(bytes)));
    stream.on('end', () => this.#guard(() => this.#end(this.#readBytes)));
    stream.on('error', (error) =>
      settings.onError(new Error(`Could not read ${name}: ${messageOf(error)}`, { cause: error })),
    );
  }

  get dialect(): Dialect | undefined {
    return this.#layout?.dialect;
  }

  get headerBytes(): number {
    return this.#layout?.headerBytes ?? 0;
  }

  get headerLines(): number {
    return this.#layout?.headerLines ?? 0;
  }

  get hasUncut(): boolean {
    return this.#layout !== undefined && this.#linesEnd > this.#cutBytes;
  }

  cut(sizeBytes: number): Cut | undefined {
    if (!this.#layout || this.#search || this.#state === 'cut') return undefined;
    const from = this.#cutBytes;
    const to = this.#pieces.find(({ linesEnd }) => linesEnd >= from + sizeBytes)?.linesEnd ?? this.#linesEnd;
    const isLast = this.#state === 'ended' && to === this.#linesEnd;
    if (to <= from && !isLast) return undefined;
    this.#cutBytes = to;
    if (isLast) this.#state = 'cut';
    if (this.#linesEnd - to < MOST_UNCUT_BYTES) this.stream.resume();
    return { from, to, isLast };
  }

  contentOf(from: number, to: number): Uint8Array {
    const frame = borrowBytes((to - from + SLACK_BYTES + 7) & ~7);
    for (const { offset, bytes } of this.#pieces) {
      if (offset + bytes.length <= from || offset >= to) continue;
      frame.set(bytes.subarray(Math.max(0, from - offset), to - offset), Math.max(0, offset - from));
    }
    return frame;
  }

  confirm(confirmedBytes: number): void {
    this.#pieces = this.#pieces.filter(({ offset, bytes }) => offset + bytes.length > confirmedBytes);
  }

  /** A line that has only partly arrived is left unread. */
  stop(): void {
    this.stream.destroy();
    this.#stopSearch();
    this.#guard(() => this.#end(this.#linesEnd));
  }

  #guard(action: () => void): void {
    if (this.#state !== 'open') return;
    try {
      action();
      this.settings.onReadable();
    } catch (error) {
      this.settings.onError(error);
    }
  }

  #receive(bytes: Uint8Array): void {
    const end = endOfWholeLines(bytes);
    if (end > 0 || this.#endsInCarriageReturn) this.#linesEnd = this.#readBytes + end;
    this.#endsInCarriageReturn = bytes.at(-1) === CARRIAGE_RETURN;
    this.#pieces.push({ offset: this.#readBytes, bytes, linesEnd: this.#linesEnd });
    this.#readBytes += bytes.length;
    const { maxRecordBytes } = this.settings;
    if (this.#readBytes - (this.#layout ? this.#linesEnd : 0) > maxRecordBytes + bytes.length)
      throw recordTooLong(this.name, maxRecordBytes);
    if (end > 0) this.#inspect();
    if (this.#layout && !this.#search && this.#linesEnd - this.#cutBytes >= MOST_UNCUT_BYTES) this.stream.pause();
  }

  #end(length: number): void {
    this.#state = 'ended';
    this.#linesEnd = length;
    this.#inspect();
  }

  /** Settles the dialect, and checks the names of the fields, before anything is cut. */
  #inspect(): void {
    const isWhole = this.#state === 'ended';
    const linesFrom = (from: number): Uint8Array =>
      this.contentOf(from, this.#linesEnd).subarray(0, this.#linesEnd - from);
    if (!this.#layout) {
      this.#layout = sniff(this.name, linesFrom(0), isWhole, this.settings.options);
      if (!this.#layout) return;
      this.#cutBytes = this.#searchedBytes = this.headerBytes;
      if (this.#layout.dialect.format === 'csv') requireColumns(this.name, this.#layout.dialect, this.settings.fields);
      else {
        this.#search = new FieldSearch(this.settings);
        this.#searchTimer = setTimeout(() => this.#guard(() => this.#stopSearch()), FIELD_SEARCH_MS);
      }
    }
    if (!this.#search) return;
    this.#search.lookIn(linesFrom(this.#searchedBytes), true);
    this.#searchedBytes = this.#linesEnd;
    const givesUp = isWhole || this.#searchedBytes > FIELD_SEARCH_BYTES;
    if (givesUp) this.#search.requireAll(this.name);
    if (givesUp || this.#search.missing.length === 0) this.#stopSearch();
  }

  #stopSearch(): void {
    clearTimeout(this.#searchTimer);
    this.#search = undefined;
  }
}
