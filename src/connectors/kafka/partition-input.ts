import { performance } from 'node:perf_hooks';
import type { RecordsBatch } from '@platformatic/kafka';
import type { Dialect, Layout } from '../../formats/dialect.js';
import { ENVELOPE_FIELDS, Envelope, envelopesStartOf, findEnvelope } from '../../formats/envelopes.js';
import { setting } from '../../setting-names.js';
import { borrowBytes } from '../../transport/buffer-pool.js';
import type { ByteInput, Cut, InputSettings } from '../byte-input.js';
import { LastingFault } from './faults.js';
import { type Lines, linesOf } from './messages.js';

/** What a partition needs of whatever fetches for it. */
export interface PartitionOwner {
  readonly dialect: Dialect;
  readonly settings: InputSettings;
  /** Some of a partition's bytes have been cut, which makes room for more. */
  onRoom(): void;
  commit(partition: number, position: number): void;
  onStopped(): void;
  close(): Promise<void>;
}

/** Offsets in one partition. */
export interface Stretch {
  readonly from: number;
  /** As far as is known. */
  readonly end: number;
  readonly stopsAtEnd: boolean;
}

/** A broker answers several times a second, even with nothing to give. After this long it may have frozen. */
const TRUSTED_SILENCE_MS = 1000;

const endOf = ({ start, bytes }: Lines): number => start + bytes.length;

/** One partition as a split. Its bytes are its messages' values, one after another, from where this run began. */
export class PartitionInput implements ByteInput {
  readonly isLive = true;
  readonly progress = undefined;
  readonly layout: Layout;
  /** The offset to fetch next. */
  nextOffset: number;
  /** Unset during an outage, when nobody can tell whether it has a backlog. */
  isReachable = true;
  #answeredMs = performance.now();
  #knownEnd: number;
  #stopOffset: number;
  #pieces: Lines[] = [];
  #readBytes = 0;
  #cutBytes = 0;
  #hasCutLast = false;
  /** Whether it has passed only tombstones or markers. An empty cut then lets the job know of the new position. */
  #owesCut = false;

  constructor(
    readonly name: string,
    /** The topic's id. */
    readonly stamp: string,
    readonly partition: number,
    { from, end, stopsAtEnd }: Stretch,
    private readonly owner: PartitionOwner,
  ) {
    this.layout = { dialect: owner.dialect, headerBytes: 0, headerLines: 0 };
    this.nextOffset = from;
    this.#knownEnd = end;
    this.#stopOffset = stopsAtEnd ? end : Number.POSITIVE_INFINITY;
  }

  get hasAll(): boolean {
    return this.nextOffset >= this.#stopOffset;
  }

  get hasBacklog(): boolean {
    return !this.hasAll && this.nextOffset < this.#knownEnd;
  }

  get uncutBytes(): number {
    return this.#readBytes - this.#cutBytes;
  }

  /** What is still on the broker counts too, so that a partition is never idle for being read slowly. */
  get hasUncut(): boolean {
    const isInDoubt = !this.isReachable || performance.now() - this.#answeredMs > TRUSTED_SILENCE_MS;
    return this.uncutBytes > 0 || this.hasBacklog || isInDoubt;
  }

  noteAnswer(): void {
    this.isReachable = true;
    this.#answeredMs = performance.now();
  }

  /** Takes the answer to a fetch. It may begin before `nextOffset`, since a broker sends whole batches. */
  receive(batches: readonly RecordsBatch[], knownEnd: number): void {
    this.#knownEnd = knownEnd;
    const last = batches.at(-1);
    if (!last || this.hasAll) return;
    const lines = linesOf(batches, {
      from: this.nextOffset,
      to: this.#stopOffset,
      start: this.#readBytes,
      joinsLines: this.layout.dialect.format !== 'csv',
    });
    this.#requireShort(lines);
    if (lines.bytes.length > 0) this.#pieces.push(lines);
    this.#readBytes = endOf(lines);
    // A batch keeps its last offset when compaction or an abort has taken its records.
    const afterBatches = Number(last.firstOffset) + last.lastOffsetDelta + 1;
    this.#owesCut ||= lines.bytes.length === 0 && afterBatches > this.nextOffset;
    this.nextOffset = Math.max(this.nextOffset, Math.min(afterBatches, this.#stopOffset));
    this.owner.settings.onReadable();
  }

  cut(sizeBytes: number): Cut | undefined {
    const from = this.#cutBytes;
    const to = this.#fieldAt(from + sizeBytes - 1, Envelope.End) ?? this.#readBytes;
    const isLast = this.hasAll && to === this.#readBytes;
    if (this.#hasCutLast || (to === from && !isLast && !this.#owesCut)) return undefined;
    this.#owesCut = false;
    this.#cutBytes = to;
    this.#hasCutLast = isLast;
    this.owner.onRoom();
    return { from, to, isLast };
  }

  contentOf(from: number, to: number): Uint8Array {
    const pieces = this.#pieces.filter((piece) => endOf(piece) > from && piece.start < to);
    const tables = pieces.map(({ envelopes }) =>
      envelopes.subarray(findEnvelope(envelopes, from), findEnvelope(envelopes, to)),
    );
    let at = envelopesStartOf(to - from);
    const frame = borrowBytes(tables.reduce((sum, { byteLength }) => sum + byteLength, at));
    for (const { start, bytes } of pieces)
      frame.set(bytes.subarray(Math.max(0, from - start), to - start), Math.max(0, start - from));
    for (const { buffer, byteOffset, byteLength } of tables) {
      frame.set(new Uint8Array(buffer, byteOffset, byteLength), at);
      at += byteLength;
    }
    return frame;
  }

  confirm(confirmedBytes: number): void {
    this.#pieces = this.#pieces.filter((piece) => endOf(piece) > confirmedBytes);
    if (!this.owner.settings.isCheckpointed) this.commit(this.positionAt(confirmedBytes));
  }

  positionAt(confirmedBytes: number): number {
    return this.#fieldAt(confirmedBytes, Envelope.Offset) ?? this.nextOffset;
  }

  commit(position: number): void {
    this.owner.commit(this.partition, position);
  }

  stop(): void {
    this.#stopOffset = this.nextOffset;
    this.owner.onStopped();
  }

  close(): Promise<void> {
    return this.owner.close();
  }

  /** Of the message that has the byte at `place`, if that has been fetched. */
  #fieldAt(place: number, field: number): number | undefined {
    const envelopes = this.#pieces.find((piece) => endOf(piece) > place)?.envelopes;
    return envelopes?.[findEnvelope(envelopes, place) + field];
  }

  #requireShort({ start, bytes, envelopes }: Lines): void {
    const { maxRecordBytes } = this.owner.settings;
    if (bytes.length <= maxRecordBytes) return;
    for (let at = 0, from = start; at < envelopes.length; from = envelopes[at + Envelope.End], at += ENVELOPE_FIELDS) {
      if (envelopes[at + Envelope.End] - from - 1 <= maxRecordBytes) continue;
      throw new LastingFault(
        `The message at offset ${envelopes[at + Envelope.Offset]} of ${this.name} has more than ${maxRecordBytes} bytes. Raise ${setting('--max-record-bytes')}.`,
      );
    }
  }
}
