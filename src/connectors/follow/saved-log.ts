/* What a checkpoint keeps of a followed log, as the position of its split. These types are part of the checkpoint format. */

import type { Conventions } from '../../formats/dialect.js';
import type { Contents } from './sighting.js';

export interface TableShape {
  readonly separator: string;
  readonly columns: readonly string[];
}

/** How far one part of a log has been read. */
export interface Place {
  /** In its text: the content, decoded if it has to be. The header counts. */
  textBytes: number;
  lineCount: number;
  /** Whether text and content are the same bytes. It is settled when the first record is seen. */
  isVerbatim: boolean | undefined;
  /** For a table without a header: that of the part before it. */
  borrowedShape: TableShape | undefined;
  /** The size of the gzipped file that has it, if all of that has been read. */
  finishedPackedBytes: number | undefined;
}

export interface SavedPart {
  readonly path: string;
  readonly base: string;
  /** Of its file, unless it has none any more. */
  readonly identity: string | undefined;
  readonly contents: Contents;
  readonly mayGrow: boolean;
  readonly isIgnored: boolean;
  readonly place: Place;
}

/** What a log's parts have shown of how it is written, for a next one that does not show it. */
export interface Habits extends Pick<Conventions, 'decimal' | 'keptDecimal' | 'dateOrder'> {
  readonly shape: TableShape | undefined;
}

export interface SavedLog {
  readonly type: 'followed';
  readonly parts: readonly SavedPart[];
  readonly habits: Habits | undefined;
}

export function isSavedLog(position: unknown): position is SavedLog {
  return typeof position === 'object' && position !== null && 'type' in position && position.type === 'followed';
}
