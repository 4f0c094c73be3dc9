import type { RecordNeeds } from '../formats/detection/record-needs.js';
import type { Layout } from '../formats/dialect.js';
import type { MessageSetup } from '../formats/messages/unpacker.js';
import type { HostOnly, KafkaReadOptions } from '../plan/kafka-options.js';
import { setting } from '../setting-names.js';
import type { FileVersion } from './file-version.js';
import type { SavedLog } from './follow/saved-log.js';
import { withoutBrokers } from './kafka/address.js';

/** Part of a file, which a worker reads for itself: the lines that start from `from` up to `to`. */
export interface FileRange extends FileVersion {
  /** Unless the file must be opened for each read. */
  readonly descriptor: number | undefined;
  /** Whether `from` is known to be the start of a record. */
  readonly isAligned: boolean;
}

/** A stretch of an input, by offsets from its start. */
export interface Cut {
  readonly from: number;
  readonly to: number;
  readonly isLast: boolean;
  /** Given by an input whose offsets do not count bytes. */
  readonly byteCount?: number;
  /** Whether one of the input's files ends here, so that no record can go on beyond it. */
  readonly endsFile?: boolean;
}

/** A place in one of the files of an input that has several. */
export interface Origin {
  readonly name: string;
  readonly linesBefore: number;
}

/** One split of bytes, handed out in chunks. A chunk's start is a guess until the chunk before it has been scanned. */
export interface ByteInput {
  readonly name: string;
  /** Live inputs are read in the order in which their bytes arrive, and the others by their event times. */
  readonly isLive: boolean;
  /** Of a live input that can be read again: changes if it is made anew, which voids its positions. */
  readonly stamp?: string;
  /** Known by the time of the first cut. */
  readonly layout: Layout | undefined;
  /** In bytes, for an input whose size is known. */
  readonly progress: { readonly read: number; readonly total: number } | undefined;
  /** Whether some of it is here and has not been cut yet. */
  readonly hasUncut: boolean;
  /** Of an input that has several files: where the first byte lies that has not been confirmed. */
  readonly origin?: Origin | undefined;
  /** Of a live input that stops at a position which it has settled: a later run must stop there too. */
  readonly endPosition?: number | undefined;
  /** Why it cannot be read for now, as a sentence. */
  readonly outageReason?: string | undefined;
  /** The next stretch of about this size, or nothing if there is none for now. */
  cut(sizeBytes: number): Cut | undefined;
  /** Where a worker finds the stretch, or its bytes as a borrowed frame with slack. `from` may lie before the cut's. */
  contentOf(from: number, to: number, isAligned: boolean): FileRange | Uint8Array;
  /** Of Kafka's messages: what a worker needs besides the stretch's content. */
  messageSetupOf?(from: number, to: number): MessageSetup;
  /** A cut with this many lines has been admitted. Nothing before the offset will be asked for again. */
  confirm(offset: number, lineCount: number): void;
  /** Of a file: leaves out this many bytes after the header. Call it before the first cut. */
  skip?(byteCount: number): void;
  /** Of a live input that can be read again: where a later run goes on, once all before this offset has been admitted. */
  positionAt?(offset: number): number | SavedLog | undefined;
  /** A checkpoint with this position has been stored. */
  commit?(position: number): void;
  /** Of followed files: resolves when `hasUncut` covers what they hold now. */
  lookAgain?(): Promise<void>;
  /** Of followed files: ends the input after what they hold now. */
  finish?(): void;
  /** Ends the input after what has been read. */
  stop(): void;
  /** Resolves when it has no connection or descriptor left. It never rejects. */
  close?(): Promise<void>;
}

export interface InputSettings extends RecordNeeds {
  /** By `positionKeyOf`: the position of each split in the checkpoint that the run goes on from, and its end position. */
  readonly positions: ReadonlyMap<string, { readonly from: number; readonly end: number | undefined }>;
  /** Aborts when the run ends, for an input that is still being opened then. */
  readonly ended: AbortSignal;
  /** Called with the reason why opening an input takes long. */
  onSlowStart(message: string): void;
  /** Called when a stream has more to cut. */
  onReadable(): void;
  /** Called with a split that has appeared since the source was opened. */
  onAdded(input: ByteInput): void;
  onError(error: unknown): void;
  readonly kafka: HostOnly<KafkaReadOptions> | undefined;
  /** Whether `commit` will be called. */
  readonly isCheckpointed: boolean;
}

export function positionKeyOf(name: string, stamp: string | undefined): string {
  return `${stamp} ${withoutBrokers(name)}`;
}

export function fallbackWarning(name: string): string {
  return `${name} has text that is not UTF-8, which is read as Windows-1252. If it is in another code page, set ${setting('--encoding')}.`;
}

export function recordTooLong(name: string, maxRecordBytes: number): Error {
  return new RangeError(
    `${name} has a line of more than ${maxRecordBytes} bytes. If that is one record, raise ${setting('--max-record-bytes')}.`,
  );
}
