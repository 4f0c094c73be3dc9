/*
 * Works out which file has which part of a log, after whatever rotation has done since the last look. A restart is the
 * same problem with a longer gap, and takes the same steps:
 *
 * 1. A part keeps its file, under any name, while that has the same identity and has only grown.
 * 2. A part that has lost its file goes on in a copy, which is known by a like name and the same content.
 * 3. A copy of a part that needs none is left alone, also while it is being made.
 * 4. Any other file is a new part.
 */

import { basename } from 'node:path';
import { codeOf } from '../../errors.js';
import { fitsFingerprint } from '../fingerprint.js';
import { FileGone, OpenFile } from '../open-file.js';
import { listWithRotated } from './learnt-rotation.js';
import { agreesWith } from './likeness.js';
import type { Listed, Listing } from './listing.js';
import { ageOf, Log, type Member, Part, SETTLE_MS } from './log.js';
import { hasPrefixBefore, isPackedUnreadably, mayNameCopyOf, stemOf, stemsIn } from './names.js';
import { type Contents, contentBytesOf, type Sighting, sight, stampOf, statesSize } from './sighting.js';
import { lossWarning, packedUnseen, packingWarning, repeatWarning } from './warnings.js';

/** A listing that is made while files are being renamed can miss one, so it is repeated until two agree. */
const MOST_LISTINGS = 5;

export interface MatchingEvents {
  /** `wants` tells which of the files beside a named one to list. */
  list(wants: (path: string) => boolean): Promise<Listing>;
  warn(message: string): void;
  /** A new file cannot be read. Unless this throws, the next look tries again. */
  onError(path: string, error: unknown): void;
}

/** A file that has no part. */
interface Stranger {
  readonly listed: Listed;
  readonly sighting: Sighting;
}

export class Matching {
  /** By name. */
  readonly logs = new Map<string, Log>();
  /** By identity: the strangers of the last look, so that a copy that stays is not read again and again. */
  #seen = new Map<string, Sighting>();
  /** The parts that have lost their files unexpectedly, until a copy has been looked for. */
  readonly #bereft = new Set<Part>();
  /** Whether the first lines of some part have just been found. */
  #hasNewPart = false;
  #hasLooked = false;

  constructor(private readonly events: MatchingEvents) {}

  logNamed(name: string): Log {
    const log = this.logs.get(name) ?? new Log(name);
    this.logs.set(name, log);
    return log;
  }

  /**
   * `isStart` is set for the first look of a job that begins anew. Throws `FileGone` if files have moved under it, and
   * must then be called again before anything is published.
   */
  async look(isStart: boolean): Promise<Listing> {
    // A part that has just shown up may follow one that came after the listing, and must not be read before that.
    for (let count = 1; ; count++) {
      this.#hasNewPart = false;
      const listing = await this.#lookOnce(isStart);
      if (this.#hasNewPart && count < MOST_LISTINGS) continue;
      if (!(isStart || this.#hasLooked))
        for (const { path } of packedUnseen(listing.files, this.logs)) this.#warn(packingWarning(path));
      this.#hasLooked = true;
      return listing;
    }
  }

  async #lookOnce(isStart: boolean): Promise<Listing> {
    const paths = new Set(this.#members.flatMap(({ part }) => (part.identity ? part.path : [])));
    let listing = await this.#list((path) => paths.has(path));
    for (let count = 1, last = ''; count < MOST_LISTINGS; count++) {
      const hasMissed = await this.#keepFiles(listing);
      const names = listing.files.map(({ path, identity }) => `${path} ${identity}`).join();
      if (!hasMissed && (count === 1 ? this.#bereft.size === 0 : names === last)) break;
      last = names;
      listing = await this.#list(() => true);
    }
    const strangers = await this.#strangersIn(listing, isStart);
    if (strangers.length > 0) {
      // The part of which most is known chooses first.
      const seekers = this.#members.filter(({ part }) => !part.isListed);
      seekers.sort((left, right) => right.part.contents.opening.length - left.part.contents.opening.length);
      for (const member of seekers) await this.#moveToCopy(member, strangers);
    }
    for (const part of this.#bereft) this.#warn(lossWarning(part, part.contents));
    this.#bereft.clear();
    if (strangers.length > 0) {
      const byStem = new MembersByStem(this.#members.filter(({ part }) => !part.isVoid));
      for (const stranger of strangers) await this.#takeIn(stranger, byStem, isStart);
    }
    for (const log of this.logs.values()) await this.#tendOldParts(log);
    return listing;
  }

  #list(wants: (path: string) => boolean): Promise<Listing> {
    return listWithRotated((all) => this.events.list(all), wants, this.#members);
  }

  get #members(): Member[] {
    return [...this.logs.values()].flatMap((log) => log.allParts.map((part) => ({ log, part })));
  }

  /** Step 1. Returns whether a file has left the listing or lost its content. */
  async #keepFiles({ files }: Listing): Promise<boolean> {
    const byIdentity = new Map(files.toReversed().map((listed) => [listed.identity, listed]));
    let hasMissed = false;
    for (const { log, part } of this.#members) {
      if (part.identity === undefined) continue;
      const listed = byIdentity.get(part.identity);
      hasMissed ||= !listed && (part.isListed || !part.sighting);
      if (await this.#refresh(part, listed, log)) continue;
      hasMissed = true;
      this.#bereft.add(part);
      part.changedMs = Date.now();
      await part.loseFile();
    }
    return hasMissed;
  }

  /** Returns whether the part still has its file. */
  async #refresh(part: Part, listed: Listed | undefined, log: Log): Promise<boolean> {
    const known = part.sighting;
    if (listed && known) known.file.path = listed.path;
    if (!listed || stampOf(listed.status) !== known?.stamp) {
      const file = known?.file ?? (listed && new OpenFile(listed.path, listed.identity));
      // A header alone does not tell a file from a new one that has been given its identity.
      const isTelling = part.place.isVerbatim !== undefined || hasTwoLines(part.contents);
      if (!file || (file.descriptor === undefined && !(listed && isTelling))) return false;
      const sighting = await sight(file, part.contents);
      if (!sighting) return false;
      this.#hasNewPart ||= !isTelling && sighting.stamp !== known?.stamp;
      if (sighting.stamp !== known?.stamp) part.see(sighting, known ? undefined : Number(listed?.status.ctimeMs));
      if (!part.isIgnored) await file.keep();
    }
    part.noteName(listed, log.name);
    return true;
  }

  /** Those that could be originals come before those that could be their copies. */
  async #strangersIn({ files }: Listing, isStart: boolean): Promise<Stranger[]> {
    const members = this.#members;
    const taken = new Set(members.map(({ part }) => part.identity));
    const strangers: Stranger[] = [];
    for (const listed of files) {
      const { path, identity, status, role, name } = listed;
      if (taken.has(identity) || (role === 'neighbour' && !this.#isWanted(listed))) continue;
      taken.add(identity);
      if (isPackedUnreadably(path)) {
        if (role === 'input' && (isStart || !this.logs.has(name.log))) this.#warn(packingWarning(path));
        continue;
      }
      const seen = this.#seen.get(identity);
      const isAsSeen = seen?.stamp === stampOf(status) && seen.file.path === path;
      const sighting = isAsSeen ? seen : await this.#sightStranger(listed);
      if (sighting) strangers.push({ listed, sighting });
    }
    this.#seen = new Map(strangers.map(({ listed, sighting }) => [listed.identity, sighting]));
    const rankOf = ({ listed, sighting }: Stranger): number =>
      Number(sighting.isPacked) * 1e6 + Number(listed.name.isRotated) * 1e3 + basename(listed.path).length;
    return strangers.sort((left, right) => rankOf(left) - rankOf(right));
  }

  #isWanted({ path, identity }: Listed): boolean {
    return [...this.#bereft].some((part) => mayNameCopyOf(path, part.base) || part.lastIdentity === identity);
  }

  async #sightStranger({ path, identity, role, status }: Listed): Promise<Sighting | undefined> {
    try {
      const sighting = await sight(new OpenFile(path, identity));
      if (!sighting && role === 'input' && Date.now() - Number(status.ctimeMs) >= SETTLE_MS)
        this.events.warn(`${path} is cut off, and is not read until the rest of it has come.`);
      return sighting;
    } catch (error) {
      if (!codeOf(error)) throw error;
      if (role !== 'neighbour') this.events.onError(path, error);
      return undefined;
    }
  }

  /** Step 2. It takes the copy out of the list. */
  async #moveToCopy({ log, part }: Member, strangers: Stranger[]): Promise<void> {
    let best: Stranger | undefined;
    for (const stranger of strangers) {
      const isLonger = !best || contentBytesOf(stranger.sighting) > contentBytesOf(best.sighting);
      if (isLonger && (await this.#canGoOnIn(part, stranger))) best = stranger;
    }
    if (!best) return;
    const { listed, sighting } = best;
    const { contents, place } = part;
    // Its copy becomes a new part, so nothing is lost.
    if (part.isVoid && listed.role !== 'neighbour') return void this.#bereft.delete(part);
    strangers.splice(strangers.indexOf(best), 1);
    await part.loseFile();
    const hasReadAll = place.isVerbatim && place.textBytes >= contentBytesOf(contents);
    // This spares unpacking it only to find nothing new.
    if (sighting.isPacked && hasReadAll && statesSize(sighting, place.textBytes))
      place.finishedPackedBytes = sighting.sizeBytes;
    part.see(sighting);
    part.noteName(listed, log.name);
    // Its name may show which other files are the log's.
    this.#hasNewPart ||= listed.role === 'neighbour';
    if (this.#bereft.delete(part) && contentBytesOf(sighting) < contentBytesOf(contents))
      this.#warn(lossWarning(part, contents, contentBytesOf(sighting)));
    if (!part.isIgnored) await sighting.file.keep();
  }

  async #canGoOnIn(part: Part, { listed, sighting }: Stranger): Promise<boolean> {
    const { contents } = part;
    const isBereft = this.#bereft.has(part);
    const hasAll = (): Promise<boolean> => fitsFingerprint((from, to) => sighting.file.read(from, to), contents);
    if (contents.opening === '' || (part.isIgnored && !hasTwoLines(contents) && sighting.opening !== contents.opening))
      return false;
    // An editor or rsync replaces a file by a longer one, a restored backup has other identities, and a listing can miss.
    const isInItsPlace = listed.path === part.path || listed.identity === part.lastIdentity;
    if (isInItsPlace && (isBereft || part.sighting?.isDeleted) && (await hasAll())) return true;
    if (part.identity !== undefined) return false;
    if (!mayNameCopyOf(listed.path, part.base))
      return isBereft && hasPrefixBefore(listed.path, part.base) && hasTwoLines(contents) && hasAll();
    const isEitherPacked = sighting.isPacked || contents.isPacked;
    if (part.isIgnored) return sighting.opening === contents.opening && (!isEitherPacked || agreesWith(part, sighting));
    // A shorter copy was made before the last lines were written. One with only a header could be any file's.
    if (contentBytesOf(sighting) < contentBytesOf(contents) && !contents.isPacked)
      return (
        isBereft && listed.name.isRotated && contents.opening.startsWith(sighting.opening) && hasTwoLines(sighting)
      );
    return sighting.opening.startsWith(contents.opening) && (isEitherPacked ? agreesWith(part, sighting) : hasAll());
  }

  /** Steps 3 and 4. */
  async #takeIn(stranger: Stranger, members: MembersByStem, isStart: boolean): Promise<void> {
    const { listed, sighting } = stranger;
    const { path, name, role, status } = listed;
    if (role === 'neighbour') return;
    const isWrittenTo = !name.isRotated && this.logs.has(name.log);
    const original = isWrittenTo ? undefined : await members.originalOf(stranger);
    if (original) {
      if (original.log.name === name.log && hasTwoLines(sighting)) original.part.age ??= ageOf(listed);
      const isOdd = original.log.name !== name.log && hasTwoLines(sighting);
      if (isOdd && Date.now() - Number(status.ctimeMs) >= SETTLE_MS)
        this.events.warn(
          `${path} has the same lines as ${original.part.base}, so it is taken for a copy and not read.`,
        );
      return;
    }
    if (!isStart) this.#warn(repeatWarning(listed, sighting, members.known));
    const part = Part.of(listed, sighting, isStart && role === 'sibling');
    if (!part.isIgnored) await sighting.file.keep();
    part.see(sighting, Number(status.mtimeMs));
    part.noteName(listed, name.log);
    const log = this.logNamed(name.log);
    log.add(part);
    this.#hasNewPart = true;
    members.add({ log, part });
  }

  #warn(message: string | undefined): void {
    if (message) this.events.warn(message);
  }

  /**
   * A line in an old file may have been written before one that this look has found in a newer, so the old ones are looked
   * at once more. Those that are done give back their descriptors, and with them the space of a deleted file.
   */
  async #tendOldParts(log: Log): Promise<void> {
    const parts = log.allParts;
    const hasNews = parts.some((part) => !part.isIgnored && part.sighting !== part.offer?.sighting);
    for (const part of parts) {
      const { sighting, offer } = part;
      if (sighting?.file.descriptor === undefined) continue;
      if (offer?.sighting === sighting && offer.isComplete && !part.hasUnread)
        await (part.isListed ? sighting.file.close() : part.loseFile());
      else if (hasNews && !(part.isCurrent && part === parts.at(-1))) {
        const later = await sight(sighting.file, sighting);
        if (later && later.stamp !== sighting.stamp) part.see(later);
      }
    }
  }
}

/** Spares comparing each of thousands of files with every other. */
class MembersByStem {
  readonly #members = new Map<string, Member[]>();

  /** `known` are those that were there before this look. */
  constructor(readonly known: readonly Member[]) {
    for (const member of known) this.add(member);
  }

  add(member: Member): void {
    const stem = stemOf(member.part.base);
    const others = this.#members.get(stem) ?? [];
    others.push(member);
    this.#members.set(stem, others);
  }

  async originalOf({ listed: { path }, sighting }: Stranger): Promise<Member | undefined> {
    for (const member of stemsIn(path).flatMap((stem) => this.#members.get(stem) ?? [])) {
      const { contents, base } = member.part;
      const startAlike = contents.opening.startsWith(sighting.opening) || sighting.opening.startsWith(contents.opening);
      if (startAlike && mayNameCopyOf(path, base) && (await isCopyOf(member.part, sighting))) return member;
    }
    return undefined;
  }
}

function hasTwoLines({ opening }: Contents): boolean {
  return /[\r\n]./.test(opening);
}

/** A copy of only the start of the part counts too. */
async function isCopyOf(part: Part, copy: Sighting): Promise<boolean> {
  const { contents, sighting } = part;
  const isWithin = contents.opening.startsWith(copy.opening);
  if (copy.isPacked || contents.isPacked) return isWithin && agreesWith(part, copy);
  if (!sighting) return isWithin && copy.sizeBytes < contents.sizeBytes;
  const read = (from: number, to: number): Promise<Buffer> => sighting.file.read(from, to);
  if (await fitsFingerprint(read, copy)) return true;
  // The original may have been cut just now, which says nothing against the copy.
  if (await fitsFingerprint(read, contents)) return false;
  throw new FileGone(part.path);
}
