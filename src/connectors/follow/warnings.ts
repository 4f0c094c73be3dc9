/* Says when lines of a followed log are lost, left out or counted twice. Each function gives nothing if all is well. */

import { setting } from '../../setting-names.js';
import { sharedRecordCount } from './likeness.js';
import type { Listed } from './listing.js';
import type { Log, Member, Part } from './log.js';
import { isPackedUnreadably, withoutPacking } from './names.js';
import { type Contents, contentBytesOf } from './sighting.js';

/** Two logs may well have a record or two in common. */
const FEWEST_COPIED_RECORDS = 3;

/** For a part that has lost its file. `savedBytes` is how much of the content a copy has. */
export function lossWarning(part: Part, contents: Contents, savedBytes?: number): string | undefined {
  const { path, base, place, takenBytes, mayGrow, isIgnored } = part;
  if (isIgnored || contents.opening === '') return undefined;
  const hasLeft = contents.isPacked
    ? place.finishedPackedBytes !== contents.sizeBytes
    : place.isVerbatim !== false && Math.max(takenBytes, savedBytes ?? 0) < contentBytesOf(contents);
  if (savedBytes !== undefined)
    return hasLeft
      ? `The last lines of ${base} are lost, since it was cut after ${path} had been copied from it. To lose none, rotate by renaming.`
      : undefined;
  if (!(hasLeft || mayGrow)) return undefined;
  const loss = hasLeft ? 'its unread lines are lost' : 'any lines that it had gained since it was last read are lost';
  return `${path} was cut, rewritten or removed, and no copy lies beside it, so ${loss}, and any that are written to it again count twice. Only append to it, and keep rotated files in the same folder until they are read.`;
}

/** For a file that is about to be read from its start. */
export function repeatWarning({ path }: Listed, contents: Contents, members: readonly Member[]): string | undefined {
  for (const { part } of members) {
    if (part.isIgnored) continue;
    if (part.path === path && part.sighting?.isDeleted && sharedRecordCount(part.contents, contents) > 0)
      return `${path} was replaced by a changed version, which is read from its start, so lines may count twice. Only append to a file that is followed.`;
    const [own, theirs] = [contents.opening, part.contents.opening];
    const startAlike = own.startsWith(theirs) || theirs.startsWith(own);
    if (startAlike && part.path !== path && sharedRecordCount(part.contents, contents) >= FEWEST_COPIED_RECORDS)
      return `${path} starts with the same lines as ${part.path} and is read too, so lines may count twice. If it is a copy, start its name with a dot, or keep it in another folder.`;
  }
  return undefined;
}

export function packingWarning(path: string): string {
  return `${path} is not read, since only gzip is read as it is. To have its lines, unpack it.`;
}

/** The files that cannot be read and are later than one that is being read, so that they came and went unseen. */
export function packedUnseen(files: readonly Listed[], logs: ReadonlyMap<string, Log>): Listed[] {
  return files.filter(({ path, role, name, status }) => {
    if (role === 'neighbour' || !isPackedUnreadably(path)) return false;
    const parts = logs.get(name.log)?.allParts.filter(({ isIgnored }) => !isIgnored) ?? [];
    return (
      parts.some(({ age }) => age?.isRotated && age.modifiedMs <= Number(status.mtimeMs)) &&
      !parts.some((part) => part.isListed && part.path === withoutPacking(path))
    );
  });
}

export function openQuoteWarning(path: string, line: number): string {
  return `A quote in line ${line} of ${path} is not closed, so the lines after it are not read for now. If the table does not quote its cells, add ${setting('--no-quotes')}.`;
}
