/*
 * A _log_ is what one writer has written under one name, and is one split. A _part_ of it is what went into one file. The
 * part stays the same when that file is renamed, and when a copy or a gzipped copy takes the file's place.
 */

import type { Layout } from '../../formats/dialect.js';
import type { Listed } from './listing.js';
import { type Age, compareAges } from './names.js';
import type { Habits, Place, SavedLog, SavedPart } from './saved-log.js';
import { type Contents, contentBytesOf, contentsOf, endsMidLine, type Sighting } from './sighting.js';

/** A writer may go on with a file that has been rotated. After this long without a change it is taken to be done. */
export const SETTLE_MS = 5000;
/** A writer that never leaves its old file must not keep the newer ones from being read. */
const LONGEST_HOLD_MS = 2 * SETTLE_MS;
/** How many parts without a file are remembered, in case a copy of one turns up. */
const MOST_GONE_PARTS = 8;

/** What there is to read of a part. It is a new object whenever that changes. */
export interface Offer {
  readonly sighting: Sighting;
  /** Whether no more will come, so that a last line needs no line end. */
  readonly isComplete: boolean;
}

export interface Member {
  readonly log: Log;
  readonly part: Part;
}

export class Part {
  path: string;
  /** The name that its log had when it was found, which its copies are named after. */
  readonly base: string;
  /** Of its file, unless it has none any more. */
  identity: string | undefined;
  lastIdentity: string | undefined;
  /** As last seen. */
  contents: Contents;
  /** Unless its file has no name in the listing that tells it. */
  age: Age | undefined;
  /** Whether its file has a name that a writer writes to. */
  isCurrent = false;
  /** Whether a writer may still add to it. */
  mayGrow: boolean;
  /** Whether it was rotated before the job began, and is only known so that its copies are not read either. */
  readonly isIgnored: boolean;
  readonly place: Place;
  /** Unless it has no file, or its file has not been looked at in this run. */
  sighting: Sighting | undefined;
  /** Whether its file was in the last listing. One that was not can still be read through its descriptor. */
  isListed = false;
  changedMs = 0;
  /** The reader sees only this, so that it never acts on half of a look. */
  offer: Offer | undefined;
  /** The last offer that has been read to its end. */
  exhausted: Offer | undefined;
  /** How much of the content has been taken from its files. Some may not have reached the job yet. */
  takenBytes: number;
  layout: Layout | undefined;
  /** Whether later parts wait for its last line, which has no end yet and would be late after them. */
  holdsLater = false;
  /** The record after its place, while a quote in it is open and more lines have followed. */
  openQuote: { readonly line: number; readonly sinceMs: number } | undefined;
  #supersededMs: number | undefined;

  constructor({ path, base, identity, contents, mayGrow, isIgnored, place }: SavedPart) {
    this.path = path;
    this.base = base;
    this.identity = identity;
    this.contents = contents;
    this.mayGrow = mayGrow;
    this.isIgnored = isIgnored;
    this.place = { ...place };
    this.takenBytes = place.textBytes;
  }

  static of(listed: Listed, sighting: Sighting, isIgnored: boolean): Part {
    const { path, identity, name } = listed;
    const place = {
      textBytes: 0,
      lineCount: 0,
      isVerbatim: undefined,
      borrowedShape: undefined,
      finishedPackedBytes: undefined,
    };
    return new Part({ path, base: name.base, identity, contents: sighting, mayGrow: true, isIgnored, place });
  }

  get hasUnread(): boolean {
    return this.offer !== undefined && this.offer !== this.exhausted;
  }

  /** Whether its file went before a record of it was seen. It may have had only a header, so it must not claim a copy. */
  get isVoid(): boolean {
    return this.identity === undefined && this.place.isVerbatim === undefined && !this.isIgnored;
  }

  get isSettled(): boolean {
    return Date.now() - this.changedMs >= SETTLE_MS;
  }

  /** `changedMs` is when the file got this content. */
  see(sighting: Sighting, changedMs = Date.now()): void {
    if (sighting.stamp !== this.sighting?.stamp) this.changedMs = Math.min(changedMs, Date.now());
    this.sighting = this.contents = sighting;
    this.identity = sighting.file.identity;
  }

  /** Call with the name that its file has now, or with nothing if it has none in the listing. */
  noteName(listed: Listed | undefined, logName: string): void {
    this.isListed = listed !== undefined;
    this.age = listed?.name.log === logName ? ageOf(listed) : undefined;
    if (!listed) return;
    this.path = listed.path;
    if (this.sighting) this.sighting.file.path = listed.path;
    this.isCurrent = listed.role === 'input' && !listed.name.isRotated && !this.contents.isPacked;
  }

  async loseFile(): Promise<void> {
    const file = this.sighting?.file;
    this.lastIdentity = this.identity;
    this.sighting = this.identity = this.age = undefined;
    this.contents = contentsOf(this.contents);
    this.isListed = false;
    await file?.close();
  }

  publish(isSuperseded: boolean): void {
    const { sighting, offer, place } = this;
    if (!sighting || this.isIgnored) {
      this.offer = undefined;
      this.holdsLater = false;
      return;
    }
    const isComplete = sighting.isPacked || (isSuperseded && this.isSettled);
    this.#supersededMs = isSuperseded ? (this.#supersededMs ?? Date.now()) : undefined;
    const mayHold = this.#supersededMs !== undefined && Date.now() - this.#supersededMs < LONGEST_HOLD_MS;
    this.holdsLater = mayHold && !isComplete && endsMidLine(sighting);
    if (offer?.sighting === sighting && offer.isComplete === isComplete) return;
    this.offer = { sighting, isComplete };
    this.mayGrow = !isComplete;
    const hasNothingNew = sighting.isPacked
      ? place.finishedPackedBytes === sighting.sizeBytes
      : place.isVerbatim !== false && place.textBytes >= contentBytesOf(sighting);
    if (hasNothingNew) this.exhausted = this.offer;
  }

  save(): SavedPart {
    const { path, base, identity, mayGrow, isIgnored } = this;
    return {
      path,
      base,
      identity,
      contents: contentsOf(this.contents),
      mayGrow,
      isIgnored,
      place: { ...this.place },
    };
  }
}

export function ageOf({ name: { isRotated, date, turn }, status }: Listed): Age {
  return { isRotated, date, turn, modifiedMs: Number(status.mtimeMs) };
}

/** By their names. A part whose name tells nothing stays just after the one that it came after. */
function inOrder(parts: readonly Part[]): Part[] {
  const first: Part[] = [];
  const runs: { readonly age: Age; readonly parts: Part[] }[] = [];
  for (const part of parts) {
    if (part.age) runs.push({ age: part.age, parts: [part] });
    else (runs.at(-1)?.parts ?? first).push(part);
  }
  return [...first, ...runs.sort((left, right) => compareAges(left.age, right.age)).flatMap((run) => run.parts)];
}

export class Log {
  /** The oldest first. Only `publish` changes the list. */
  parts: readonly Part[] = [];
  /** Those that the look that is under way has found. */
  readonly #newParts: Part[] = [];
  habits: Habits | undefined;
  #waiting: (() => void)[] = [];

  constructor(readonly name: string) {}

  get allParts(): Part[] {
    return [...this.parts, ...this.#newParts];
  }

  /** The part to read now. */
  get firstUnread(): Part | undefined {
    const part = this.parts.find(({ hasUnread, holdsLater }) => hasUnread || holdsLater);
    return part?.hasUnread ? part : undefined;
  }

  get hasUnread(): boolean {
    return this.parts.some(({ hasUnread }) => hasUnread);
  }

  get hasFiles(): boolean {
    return this.parts.some(({ identity }) => identity !== undefined);
  }

  /** Whether all of it has been read, and it has no file that a writer can be expected to add to. */
  get isOver(): boolean {
    return this.parts.every(
      (part) => !part.hasUnread && (part.isIgnored || (part.offer?.isComplete ?? part.isSettled)),
    );
  }

  add(part: Part): void {
    this.#newParts.push(part);
  }

  /** Shows the reader what a look has found. */
  publish(): void {
    const all = inOrder([...this.parts, ...this.#newParts.splice(0)]);
    const forgotten = all.filter(({ identity }) => identity === undefined).slice(0, -MOST_GONE_PARTS);
    this.parts = all.filter((part) => !forgotten.includes(part));
    const latest = this.parts.findLast(({ isListed, isCurrent }) => isListed && isCurrent);
    for (const part of this.parts) part.publish(part !== latest);
    this.wake();
  }

  /** Resolves at the next `wake`. */
  news(): Promise<void> {
    return new Promise((wake) => this.#waiting.push(wake));
  }

  wake(): void {
    for (const wake of this.#waiting.splice(0)) wake();
  }

  save(): SavedLog {
    return { type: 'followed', parts: this.parts.map((part) => part.save()), habits: this.habits };
  }

  restore({ parts, habits }: SavedLog): void {
    this.parts = parts.map((part) => new Part(part));
    this.habits = habits;
  }
}
