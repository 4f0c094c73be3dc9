/* Lists the files that a followed source could be concerned with at this moment. */

import { type BigIntStats, fstatSync } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { basename, dirname } from 'node:path';
import { codeOf } from '../../errors.js';
import { identityOf } from '../open-file.js';
import { type Entry, walk } from '../walk.js';
import { type FileName, mayNameCopyOf, parseName } from './names.js';

export interface Listed extends Entry {
  readonly identity: string;
  readonly name: FileName;
  /**
   * An `input` was named, or lies in a folder that was. A `sibling` is a rotated part of a file that was named. A
   * `neighbour` only lies beside such a file, and is read only if it proves to be one that was being read.
   */
  readonly role: 'input' | 'sibling' | 'neighbour';
}

export interface Listing {
  /** One for each name, so a file may have several. */
  readonly files: readonly Listed[];
  /** Each with the test for the names in it that matter. */
  readonly folders: ReadonlyMap<string, (name: string) => boolean>;
  /** About how many calls of `stat` it has cost. */
  readonly cost: number;
}

export interface ListingRequest {
  readonly isLog: (path: string) => boolean;
  /** Whether to list this neighbour. */
  readonly wants: (path: string) => boolean;
  /** Not called for what has merely gone. */
  onError(path: string, error: unknown): void;
  onLoop(link: string): void;
}

/** Reading this many names of a folder costs about as much as one `stat`. */
const NAMES_PER_STAT = 20;

/** What the process prints must not come back as its input, as it would after `tidemark run logs > logs/counts`. */
function printedFiles(): string[] {
  return [1, 2].flatMap((descriptor) => {
    try {
      return identityOf(fstatSync(descriptor, { bigint: true }));
    } catch {
      return [];
    }
  });
}

export class Lister {
  readonly #printed = printedFiles();

  constructor(private readonly roots: readonly string[]) {}

  async list(request: ListingRequest): Promise<Listing> {
    const folders = new Map<string, (name: string) => boolean>();
    const events = {
      onLoop: request.onLoop,
      onFolder: (path: string): void => void folders.set(path, () => true),
      onError: (path: string, error: unknown): void => {
        if (codeOf(error) !== 'ENOENT') request.onError(path, error);
      },
    };
    const inputs = (await Promise.all(this.roots.map((root) => walk(root, events)))).flat();
    const named = new Set(this.roots.filter((root) => !folders.has(root)));
    const paths = new Set(inputs.map(({ path }) => path));
    const nameOf = (path: string): FileName =>
      parseName(path, (other) => paths.has(other) || named.has(other) || request.isLog(other));
    const files = inputs.flatMap(({ path, status }) => this.#listed(path, status, nameOf(path), 'input'));
    let cost = inputs.length;
    for (const [prefix, own] of byFolder(named)) {
      const folder = dirname(own[0]);
      const isAkin = (name: string): boolean => own.some((path) => mayNameCopyOf(name, path));
      if (!folders.has(folder)) folders.set(folder, (name) => named.has(prefix + name) || isAkin(name));
      const names = await readdir(folder).catch(() => []);
      cost += names.length / NAMES_PER_STAT;
      const beside = names.map(async (each): Promise<Listed[]> => {
        const path = prefix + each;
        const isSibling = !paths.has(path) && isAkin(each) && named.has(nameOf(path).base);
        if (!isSibling && (paths.has(path) || named.has(path) || !request.wants(path))) return [];
        const status = await stat(path, { bigint: true }).catch(() => undefined);
        return this.#listed(path, status, nameOf(path), isSibling ? 'sibling' : 'neighbour');
      });
      files.push(...(await Promise.all(beside)).flat());
    }
    return { files, folders, cost };
  }

  #listed(path: string, status: BigIntStats | undefined, name: FileName, role: Listed['role']): Listed[] {
    if (!status?.isFile()) return [];
    const identity = identityOf(status);
    return this.#printed.includes(identity) ? [] : [{ path, status, identity, name, role }];
  }
}

/** By what comes before their names, as it was written. */
function byFolder(paths: Iterable<string>): Map<string, string[]> {
  const groups = new Map<string, string[]>();
  for (const path of paths) {
    const prefix = path.slice(0, path.length - basename(path).length);
    groups.set(prefix, [...(groups.get(prefix) ?? []), path]);
  }
  return groups;
}
