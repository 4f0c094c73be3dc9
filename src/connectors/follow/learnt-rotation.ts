/*
 * Finds the rotated files of a named log whose names ./names.ts does not know, such as `app-01-31-2024.log`. Once a file
 * of the log has turned up under such a name, those beside it that differ only in their digits, and are no older, are the
 * log's too.
 */

import { basename } from 'node:path';
import type { Listed, Listing } from './listing.js';
import type { Member } from './log.js';
import { mayNameCopyOf, withoutPacking } from './names.js';

function formOf(path: string): string {
  const name = basename(path);
  return path.slice(0, -name.length) + withoutPacking(name).replace(/\d+/g, '0');
}

/** `list` lists the files beside a named one that its argument asks for. */
export async function listWithRotated(
  list: (wants: (path: string) => boolean) => Promise<Listing>,
  wants: (path: string) => boolean,
  members: readonly Member[],
): Promise<Listing> {
  const owners = members.filter(({ part }) => part.identity !== undefined && !part.isIgnored);
  const renamed = owners.filter(({ part }) => mayNameCopyOf(part.path, part.base));
  const forms = new Set(renamed.map(({ part }) => formOf(part.path)));
  const listing = await list((path) => wants(path) || (forms.size > 0 && forms.has(formOf(path))));
  const neighbours = listing.files.filter(({ role }) => role === 'neighbour');
  if (neighbours.length === 0) return listing;
  /** By form: the oldest file that is known to be a log's. */
  const models = new Map<string, Member & { readonly sinceNs: bigint }>();
  for (const { path, identity, status } of neighbours) {
    const owner = owners.find(({ part }) => part.identity === identity && mayNameCopyOf(path, part.base));
    const known = models.get(formOf(path));
    if (owner && !(known && known.sinceNs <= status.mtimeNs))
      models.set(formOf(path), { ...owner, sinceNs: status.mtimeNs });
  }
  const files = listing.files.map((listed): Listed => {
    const model = listed.role === 'neighbour' ? models.get(formOf(listed.path)) : undefined;
    if (!model || listed.status.mtimeNs < model.sinceNs) return listed;
    const turn = Number(listed.status.mtimeMs);
    const name = { base: model.part.base, log: model.log.name, isRotated: true, date: '', turn };
    return { ...listed, role: 'sibling', name };
  });
  return { ...listing, files };
}
