/*
 * A followed log as a live split. Its bytes are the records of its parts, in the order in which they are read, from where
 * this run began. It reads one part at a time, the oldest that has anything new, and turns to another only when the job
 * has all that was cut from the last. So a record that was left open, inside a quoted cell, is never joined to the lines of
 * another file: it is read again when its own file has more.
 */

import type { Layout } from '../../formats/dialect.js';
import type { ByteInput, Cut, InputSettings, Origin } from '../byte-input.js';
import type { Blocks } from '../lookahead.js';
import { frameFor, readFailure, StreamInput } from '../stream-input.js';
import { unwrap } from '../unwrap.js';
import { type Log, type Part, SETTLE_MS } from './log.js';
import { layoutOfPart } from './part-layout.js';
import { Pass, type PassOwner } from './pass.js';
import type { SavedLog } from './saved-log.js';
import { contentBytesOf } from './sighting.js';
import { openQuoteWarning } from './warnings.js';

const LARGEST_BLOCK_BYTES = 1 << 18;
/** With a line end in any encoding, or with the bracket that closes a JSON array. */
const ENDS_WHOLE = /(?:^|[\r\n\]])\0*$/;
/** An open quote is likely a mistake once its record has this many lines. */
const FEWEST_HELD_LINES = 3;
const BEFORE_ANY_PART: Layout = { dialect: { format: 'jsonl' }, headerBytes: 0, headerLines: 0 };

/** What a log needs of whatever watches its files. */
export interface LogOwner {
  readonly settings: InputSettings;
  /** The largest cut for one log, so that many logs together hold little. */
  readonly shareBytes: number;
  lookAgain(): Promise<void>;
  finish(): void;
  stop(): void;
  close(): Promise<void>;
}

/** The time for which one part is read. */
interface Turn {
  readonly part: Part;
  readonly pass: Pass;
  readonly stream: StreamInput;
  /** The offset in the split at which the stream starts. */
  readonly start: number;
  hasCutLast: boolean;
  end(): void;
}

export class LogInput implements ByteInput, PassOwner {
  readonly isLive = true;
  readonly progress = undefined;
  readonly name: string;
  layout = BEFORE_ANY_PART;
  isFinishing = false;
  #state: 'reading' | 'read' | 'cut';
  #isStopped = false;
  #pass: Pass | undefined;
  #turn: Turn | undefined;
  #confirmedBytes = 0;
  #unconfirmedCuts = 0;

  /** One that `hasEnded` only stands for a split that a checkpoint has. */
  constructor(
    readonly log: Log,
    private readonly owner: LogOwner,
    hasEnded = false,
  ) {
    this.name = log.name;
    this.#state = hasEnded ? 'cut' : 'reading';
    if (!hasEnded) this.#read().catch(owner.settings.onError);
  }

  /** Whether it will read what its log gains. */
  get isReading(): boolean {
    return this.#state === 'reading';
  }

  /** Whether it has nothing more to hand to the job. */
  get hasEnded(): boolean {
    return this.#state === 'cut';
  }

  get blockBytes(): number {
    return Math.min(LARGEST_BLOCK_BYTES, this.owner.shareBytes);
  }

  /** What is still in the files counts too, so that a log is never idle for being read slowly. */
  get hasUncut(): boolean {
    return (this.isReading && this.log.hasUnread) || (this.#turn?.stream.hasUncut ?? false);
  }

  get origin(): Origin | undefined {
    const part = this.#turn?.part;
    return part && { name: part.path, linesBefore: part.place.lineCount };
  }

  warn(message: string): void {
    this.owner.settings.warn(message);
  }

  cut(sizeBytes: number): Cut | undefined {
    if (this.#state === 'read') {
      this.#state = 'cut';
      return { from: this.#confirmedBytes, to: this.#confirmedBytes, isLast: true };
    }
    const turn = this.#turn;
    const cut = turn?.stream.cut(Math.min(sizeBytes, this.owner.shareBytes));
    if (!(turn && cut)) return undefined;
    turn.hasCutLast = cut.isLast;
    this.#unconfirmedCuts++;
    const { part, pass } = turn;
    const isTable = this.layout.dialect.format === 'csv';
    // When no later run goes on from here, a quote that is still open is rejected, as at the end of any file.
    const endsFile =
      cut.isLast &&
      ((pass.completed !== undefined && !this.#isStopped) || (this.#endsForGood && isTable && !part.hasUnread));
    return { from: turn.start + cut.from, to: turn.start + cut.to, isLast: false, endsFile };
  }

  contentOf(from: number, to: number): Uint8Array {
    const turn = this.#turn;
    return turn ? turn.stream.contentOf(from - turn.start, to - turn.start) : frameFor(0);
  }

  confirm(offset: number, lineCount: number): void {
    const turn = this.#turn;
    if (!turn) return;
    const { place } = turn.part;
    place.textBytes += offset - this.#confirmedBytes;
    place.lineCount += lineCount;
    this.#confirmedBytes = offset;
    turn.stream.confirm(offset - turn.start);
    if (lineCount > 0) turn.part.openQuote = undefined;
    if (--this.#unconfirmedCuts > 0) return;
    if (!turn.stream.hasUncut && turn.stream.lineCountAfter(offset - turn.start) >= FEWEST_HELD_LINES)
      turn.part.openQuote ??= { line: place.lineCount + 1, sinceMs: Date.now() };
    if (!turn.hasCutLast) return;
    const { completed } = turn.pass;
    if (completed?.isPacked && !this.#isStopped) place.finishedPackedBytes = completed.sizeBytes;
    this.#turn = undefined;
    turn.end();
  }

  positionAt(): SavedLog {
    return this.log.save();
  }

  lookAgain(): Promise<void> {
    return this.owner.lookAgain();
  }

  finish(): void {
    this.owner.finish();
  }

  stop(): void {
    // A checkpoint stops each split that had ended, which is no reason for the others to.
    if (!this.hasEnded) this.owner.stop();
  }

  close(): Promise<void> {
    return this.owner.close();
  }

  /** Ends the split once it has read what is on offer. */
  endAfterOffers(): void {
    this.isFinishing = true;
    this.log.wake();
  }

  /** Ends the split after what has been read. */
  endNow(): void {
    this.#isStopped = true;
    this.#turn?.stream.stop();
    this.#pass?.stop();
    this.log.wake();
  }

  /** Call after each look. A quoted cell that is only being written is closed soon, and is worth no warning. */
  warnOfOpenQuotes(): void {
    for (const part of this.log.parts) {
      if (!part.layout && part.exhausted) part.openQuote ??= openQuoteAtStartOf(part);
      const { path, openQuote } = part;
      if (openQuote && Date.now() - openQuote.sinceMs >= SETTLE_MS) this.warn(openQuoteWarning(path, openQuote.line));
    }
  }

  /** A run that is suspended leaves what is unfinished to the next. */
  get #endsForGood(): boolean {
    return this.isFinishing || (this.#isStopped && !this.owner.settings.isCheckpointed);
  }

  async #read(): Promise<void> {
    const { log } = this;
    while (!this.#isStopped) {
      const part = log.firstUnread;
      if (part?.layout) await this.#takeTurn(part, part.layout);
      else if (part) await this.#survey(part);
      else if (this.isFinishing && !log.hasUnread) break;
      else await log.news();
    }
    if (this.#endsForGood) for (const part of log.parts) this.#warnOfUnread(part);
    this.#state = 'read';
    this.owner.settings.onReadable();
  }

  async #survey(part: Part): Promise<void> {
    this.#pass = new Pass(this, part, 0);
    part.layout = await layoutOfPart(this.log, part, this.#pass, this.owner.settings).catch((error: unknown) => {
      throw readFailure(part.path, error);
    });
    if (!part.layout || this.#isStopped) return;
    // What the survey has read is still to be read for the job.
    part.exhausted = part.openQuote = undefined;
    part.takenBytes = part.place.textBytes;
  }

  /** Resolves when the job has all that the turn gave. */
  #takeTurn(part: Part, layout: Layout): Promise<void> {
    const { settings } = this.owner;
    const { isVerbatim, textBytes } = part.place;
    const pass = new Pass(this, part, isVerbatim ? textBytes : 0);
    const decoded = async (): Promise<Blocks> =>
      withoutFirst(textBytes, (await unwrap(part.path, pass, settings)).lines.blocks());
    const source = {
      name: part.path,
      isLive: true,
      progress: undefined,
      open: async () => ({ layout, blocks: isVerbatim ? pass : await decoded() }),
      stop: () => pass.stop(),
      endsMidLine: async () => pass.isBrokenOff,
    };
    this.layout = layout;
    return new Promise((end) => {
      const stream = new StreamInput(source, settings);
      this.#turn = { part, pass, stream, start: this.#confirmedBytes, hasCutLast: false, end };
    });
  }

  #warnOfUnread({ path, place, offer, hasUnread, contents, openQuote }: Part): void {
    if (openQuote && !hasUnread) this.warn(openQuoteWarning(path, openQuote.line));
    if (!offer || offer.isComplete || hasUnread || openQuote) return;
    const hasLeft = place.isVerbatim
      ? place.textBytes < contentBytesOf(contents)
      : !ENDS_WHOLE.test(contents.tail || contents.head);
    if (hasLeft) this.warn(`The last line of ${path} is not read, since it has no end yet and may be half written.`);
  }
}

/** For a part whose first record is still awaited, so that nothing of it has been cut. */
function openQuoteAtStartOf({ contents: { opening } }: Part): Part['openQuote'] {
  const lines = opening.split(/\r\n?|\n/);
  const at = lines.findIndex((line) => !line.startsWith('#') && line.split('"').length % 2 === 0);
  return at >= 0 && lines.length - at > FEWEST_HELD_LINES ? { line: at + 1, sinceMs: Date.now() } : undefined;
}

async function* withoutFirst(byteCount: number, blocks: Blocks): AsyncGenerator<Uint8Array, void> {
  let left = byteCount;
  for await (const block of blocks) {
    if (left < block.length) yield block.subarray(left);
    left = Math.max(0, left - block.length);
  }
}
