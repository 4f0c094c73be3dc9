/*
 * Reads from the name of a file which log it is a part of, and how old a part. Names never decide whether lines have been
 * read before, since rotation hands them on from file to file: ./matching.ts goes by the content.
 *
 *   app.log.2.gz, app.log.1, app.log             one log, app.log, in this order
 *   app-2024-01-30.csv, app-2024-01-31.csv       one log, app-*.csv
 *   host1.log, host2.log                         two logs, which may be written at the same time
 */

import { basename, extname } from 'node:path';

const DATE = String.raw`(?:19|20)\d\d[-_.]?(?:0[1-9]|1[0-2])[-_.]?(?:0[1-9]|[12]\d|3[01])`;
/** With the hour, where that cannot be the number of a machine. */
const DATES = new RegExp(String.raw`(?<!\d)${DATE}(?:T?\d\d)?(?!\d)`, 'g');
const STARTS_WITH_DATE = new RegExp(`^${DATE}`);
const AFTER_NAME = /^(.+?)[._-](\d[\d_.:T-]*|old|bak)$/;
const BEFORE_EXTENSION = new RegExp(String.raw`^(.+?)(?:\.(\d+)|[._-](${DATE}[\d_.:T-]*))(\.[A-Za-z]\w*)$`);
const UNREADABLE_PACKING = /\.(?:zst|xz|bz2|lz4|zip|Z)$/;
/** Files that were copied together have times this close, which then say nothing of their order. */
const TELLING_GAP_MS = 10_000;

export interface FileName {
  /** The path without what rotation has added. */
  readonly base: string;
  /** The same, with a star for each date. It is the name of the log. */
  readonly log: string;
  readonly isRotated: boolean;
  /** Its dates, in a form that sorts. */
  readonly date: string;
  /** Higher for a later file. */
  readonly turn: number;
}

/** `isKnown` tells whether a path is that of a file or a log. Without that, `app.1.log` may be a log of its own. */
export function parseName(path: string, isKnown: (path: string) => boolean): FileName {
  const folder = path.slice(0, path.length - basename(path).length);
  const name = withoutPacking(basename(path));
  const { stem, mark } = withoutMark(name, (other) => isKnown(folder + other));
  const base = folder + stem;
  const isDated = STARTS_WITH_DATE.test(mark);
  const dates = [...(base.match(DATES) ?? []), ...(isDated ? [mark] : [])];
  // Rotation counts up into the past. Numbers with leading zeros are those of pieces, which count forwards.
  const count = isDated ? 0 : Number.parseInt(mark, 10) || 0;
  return {
    base,
    log: base.replace(DATES, '*'),
    isRotated: base !== path,
    date: dates.join(' ').replace(/\d+/g, (digits) => digits.padStart(16, '0')),
    turn: /^0\d/.test(mark) ? count : -count,
  };
}

function withoutMark(name: string, isKnown: (name: string) => boolean): { stem: string; mark: string } {
  const after = AFTER_NAME.exec(name);
  if (after && (/\.[A-Za-z]+$/.test(after[1]) || isKnown(after[1]))) return { stem: after[1], mark: after[2] };
  const before = BEFORE_EXTENSION.exec(name);
  if (before && isKnown(before[1] + before[4])) return { stem: before[1] + before[4], mark: before[2] ?? before[3] };
  return { stem: name, mark: '' };
}

export function withoutPacking(name: string): string {
  return name.replace(/\.gz$/, '').replace(UNREADABLE_PACKING, '');
}

export function isPackedUnreadably(path: string): boolean {
  return UNREADABLE_PACKING.test(path);
}

export function stemOf(base: string): string {
  return basename(base, extname(base));
}

/** The stems of the files that this could be a copy of: `app` and `app.log` for `app.log.1`. */
export function stemsIn(path: string): string[] {
  const name = basename(path);
  return [...name.matchAll(/[^\p{L}\d]/gu)].map(({ index }) => name.slice(0, index));
}

/** Whether a copy of `base` could have this name, as `old/app.log.1` or `app-copy.log` could for `app.log`. */
export function mayNameCopyOf(path: string, base: string): boolean {
  const stem = stemOf(base);
  return path.includes(stem) && basename(path) !== basename(base) && stemsIn(path).includes(stem);
}

/** As `2024-01-31-app.log` has before `app.log`. */
export function hasPrefixBefore(path: string, base: string): boolean {
  return [...'-_.'].some((joint) => basename(path).endsWith(joint + basename(base)));
}

export interface Age extends Pick<FileName, 'isRotated' | 'date' | 'turn'> {
  readonly modifiedMs: number;
}

/** Sorts the files of one log, the oldest first. */
export function compareAges(left: Age, right: Age): number {
  // Among dated files, the one that is being written may have no date yet.
  const [leftDate, rightDate] = [left, right].map(({ date, isRotated }) => (date || isRotated ? date : '~'));
  if (leftDate !== rightDate) return leftDate < rightDate ? -1 : 1;
  if (!(left.isRotated && right.isRotated)) return Number(right.isRotated) - Number(left.isRotated);
  // Some loggers give the latest file the highest number.
  const gapMs = left.modifiedMs - right.modifiedMs;
  return Math.abs(gapMs) > TELLING_GAP_MS ? gapMs : left.turn - right.turn;
}
