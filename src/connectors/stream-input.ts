import { codeOf, messageOf } from '../errors.js';
import { CARRIAGE_RETURN, countLineEnds, endOfWholeLines, SLACK_BYTES } from '../formats/bytes.js';
import type { Layout } from '../formats/dialect.js';
import { borrowBytes } from '../transport/buffer-pool.js';
import { type ByteInput, type Cut, type InputSettings, recordTooLong } from './byte-input.js';
import type { Blocks } from './lookahead.js';

const FEWEST_AHEAD_BYTES = 1 << 14;

interface Piece {
  readonly offset: number;
  readonly bytes: Uint8Array;
  /** The offset after the last whole line up to here. */
  readonly linesEnd: number;
}

/** Where the lines of a `StreamInput` come from. */
export interface LineSource {
  readonly name: string;
  readonly isLive: boolean;
  readonly progress: ByteInput['progress'];
  open(): Promise<{ readonly layout: Layout; readonly blocks: Blocks }>;
  /** Makes the blocks end soon. */
  stop(): void;
  /** Asked after the last block: whether what follows the last line end is only a part of its line. */
  endsMidLine?(): Promise<boolean>;
  close?(): Promise<void>;
}

/** A pipe, a socket, or a file that must be unwrapped. Its bytes pass through the coordinator, which cuts them at line ends. */
export class StreamInput implements ByteInput {
  readonly name: string;
  readonly isLive: boolean;
  layout: Layout | undefined;
  #pieces: Piece[] = [];
  #readBytes = 0;
  #linesEnd = 0;
  #cutBytes = 0;
  /** How much to read beyond what has been cut. It follows the size of the cuts, so many files need little each. */
  #aheadBytes = FEWEST_AHEAD_BYTES;
  #endsInCarriageReturn = false;
  #state: 'open' | 'ended' | 'cut' = 'open';
  #isStopped = false;
  #resume: (() => void) | undefined;

  constructor(
    private readonly source: LineSource,
    private readonly settings: InputSettings,
  ) {
    this.name = source.name;
    this.isLive = source.isLive;
    void this.#read();
  }

  get progress(): ByteInput['progress'] {
    return this.source.progress;
  }

  get hasUncut(): boolean {
    return this.#linesEnd > this.#cutBytes;
  }

  cut(sizeBytes: number): Cut | undefined {
    if (!this.layout || this.#state === 'cut') return undefined;
    const from = this.#cutBytes;
    const to = Math.max(
      from,
      this.#pieces.find(({ linesEnd }) => linesEnd >= from + sizeBytes)?.linesEnd ?? this.#linesEnd,
    );
    const isLast = this.#state === 'ended' && to >= this.#linesEnd;
    this.#aheadBytes = Math.max(FEWEST_AHEAD_BYTES, 2 * sizeBytes);
    this.#resume?.();
    if (to === from && !isLast) return undefined;
    this.#cutBytes = to;
    if (isLast) this.#state = 'cut';
    return { from, to, isLast };
  }

  contentOf(from: number, to: number): Uint8Array {
    const frame = frameFor(to - from);
    for (const { offset, bytes } of this.#pieces) {
      if (offset + bytes.length <= from || offset >= to) continue;
      frame.set(bytes.subarray(Math.max(0, from - offset), to - offset), Math.max(0, offset - from));
    }
    return frame;
  }

  confirm(confirmedBytes: number): void {
    this.#pieces = this.#pieces.filter(({ offset, bytes }) => offset + bytes.length > confirmedBytes);
  }

  /** How many whole lines it has after an offset that has not been passed. */
  lineCountAfter(from: number): number {
    return this.#pieces.reduce(
      (count, { offset, bytes }) => count + countLineEnds(bytes, Math.max(0, from - offset), bytes.length),
      0,
    );
  }

  /** What is skipped must still be unwrapped, but is dropped as it comes. */
  skip(byteCount: number): void {
    this.#cutBytes += byteCount;
    this.#resume?.();
  }

  /** A line that has only partly arrived is left unread. */
  stop(): void {
    this.#isStopped = true;
    this.source.stop();
    this.#resume?.();
  }

  async close(): Promise<void> {
    await this.source.close?.();
  }

  async #read(): Promise<void> {
    let endsMidLine = false;
    try {
      const { layout, blocks } = await this.source.open();
      this.layout = layout;
      this.#cutBytes += layout.headerBytes;
      for await (const bytes of blocks) {
        if (bytes.length > 0) this.#receive(bytes);
        while (!this.#isStopped && this.#linesEnd - this.#cutBytes >= this.#aheadBytes) {
          await new Promise<void>((resume) => {
            this.#resume = resume;
          });
        }
      }
      endsMidLine = (await this.source.endsMidLine?.()) ?? false;
    } catch (error) {
      // Being stopped can cut a header or a gzip stream short, which is then no fault of the input.
      if (!this.#isStopped) return this.settings.onError(readFailure(this.name, error));
    }
    this.layout ??= { dialect: { format: 'jsonl' }, headerBytes: 0, headerLines: 0 };
    if (!(this.#isStopped || endsMidLine)) this.#linesEnd = this.#readBytes;
    this.#state = 'ended';
    this.settings.onReadable();
  }

  #receive(bytes: Uint8Array): void {
    const end = endOfWholeLines(bytes);
    if (end > 0 || this.#endsInCarriageReturn) this.#linesEnd = this.#readBytes + end;
    this.#endsInCarriageReturn = bytes.at(-1) === CARRIAGE_RETURN;
    if (this.#readBytes + bytes.length > this.#cutBytes)
      this.#pieces.push({ offset: this.#readBytes, bytes, linesEnd: this.#linesEnd });
    this.#readBytes += bytes.length;
    const { maxRecordBytes, onReadable } = this.settings;
    if (this.#readBytes - this.#linesEnd > maxRecordBytes) throw recordTooLong(this.name, maxRecordBytes);
    onReadable();
  }
}

/** Borrowed, with slack. */
export function frameFor(byteCount: number): Uint8Array {
  return borrowBytes((byteCount + SLACK_BYTES + 7) & ~7);
}

/** Names the input in an error of the system, which does not. */
export function readFailure(name: string, error: unknown): unknown {
  if (!codeOf(error)) return error;
  return new Error(`Could not read ${name}: ${messageOf(error)}${adviceOn(error)}`, { cause: error });
}

function adviceOn(error: unknown): string {
  const isFromGunzip = String(codeOf(error)).startsWith('Z_');
  return isFromGunzip ? '. It is cut off or damaged: leave it out, or unpack what is left of it with zcat.' : '';
}
