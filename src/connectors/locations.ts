import { stat } from 'node:fs/promises';
import { codeOf, messageOf, UsageError } from '../errors.js';
import { isKafka, type KafkaLocation, parseKafkaLocation } from './kafka/address.js';
import { identityOf } from './open-file.js';
import { walk } from './walk.js';

export const STANDARD_INPUT = '-';

export interface FileLocation {
  readonly type: 'file';
  readonly name: string;
  /** The same for every name of one file. */
  readonly identity: string;
}

export type Location =
  | { readonly type: 'stdin'; readonly name: string }
  | { readonly type: 'tcp'; readonly name: string; readonly host: string; readonly port: number }
  | FileLocation
  | KafkaLocation
  /** A named pipe or a device. */
  | { readonly type: 'pipe'; readonly name: string };

export interface Resolving {
  warn(message: string): void;
  /** The splits that the source has in the checkpoint that the run goes on from. */
  readonly savedNames: readonly string[];
}

/**
 * One location for each split or topic. A folder stands for the files in and below it, in the order of their names. A
 * file that several names lead to has the first of them.
 */
export async function resolveLocations(names: readonly string[], resolving?: Resolving): Promise<Location[]> {
  if (names.filter((name) => name === STANDARD_INPUT).length > 1)
    throw new UsageError('Standard input (-) can be read only once.');
  const onLoop = (link: string): void => resolving?.warn(loopWarning(link));
  const resolved = await Promise.all(names.map((name) => resolveLocation(name, onLoop)));
  const empty = resolved.findIndex((locations) => locations.length === 0);
  if (empty >= 0) throw new UsageError(`The folder ${names[empty]} has no files to read.`);
  return withoutRepeats(resolved.flat(), resolving);
}

/** The paths of what is there to be read now. It passes over a name that leads to nothing, since a followed file may come later. */
export async function presentPathsOf(names: readonly string[]): Promise<string[]> {
  const ignore = (): void => {};
  const found = await Promise.all(names.filter(isPath).map((name) => walk(name, { onLoop: ignore, onError: ignore })));
  return [...found.flat().map(({ path }) => path), ...(names.includes(STANDARD_INPUT) ? ['/dev/stdin'] : [])];
}

/** Refuses a path that leads to nothing. */
export async function requirePresent(path: string): Promise<void> {
  await stat(path).catch((error: unknown) => {
    throw cannotOpen(path, error);
  });
}

export function isPath(name: string): boolean {
  return name !== STANDARD_INPUT && !isKafka(name) && !/^[a-z]+:\/\//i.test(name);
}

async function resolveLocation(name: string, onLoop: (link: string) => void): Promise<Location[]> {
  if (name === STANDARD_INPUT) return [{ type: 'stdin', name: 'stdin' }];
  if (isKafka(name)) return [parseKafkaLocation(name)];
  if (!isPath(name)) return [parseAddress(name)];
  const onError = (path: string, error: unknown): never => {
    throw cannotOpen(path, error);
  };
  return (await walk(name, { onLoop, onError })).map(({ path, status }) =>
    status.isFile() ? { type: 'file', name: path, identity: identityOf(status) } : { type: 'pipe', name: path },
  );
}

function withoutRepeats(locations: readonly Location[], resolving: Resolving | undefined): Location[] {
  const firstNames = new Map<string, string>();
  const savedCounts = new Map<string, number>();
  for (const name of resolving?.savedNames ?? []) savedCounts.set(name, (savedCounts.get(name) ?? 0) + 1);
  const repeats: { readonly name: string; readonly first: string; readonly isKept: boolean }[] = [];
  const kept = locations.filter((location) => {
    // A file system that does not number its files gives each a 0.
    if (location.type !== 'file' || location.identity.endsWith(':0')) return true;
    const { name, identity } = location;
    const [first, savedCount] = [firstNames.get(identity), savedCounts.get(name) ?? 0];
    savedCounts.set(name, savedCount - 1);
    if (first === undefined) firstNames.set(identity, name);
    // An earlier release read a file once for each name, and a job that it began must go on as it began.
    else repeats.push({ name, first, isKept: savedCount > 0 });
    return first === undefined || savedCount > 0;
  });
  const twice = repeats.find(({ isKept }) => isKept);
  if (twice)
    resolving?.warn(
      `${sameFile(twice.name, twice.first)}, and the checkpoint has counted it twice. To count it once, start anew with another checkpoint folder.`,
    );
  else if (repeats.length > 0) resolving?.warn(readOnceWarning(repeats[0].name, repeats[0].first, repeats.length - 1));
  return kept;
}

export function loopWarning(link: string): string {
  return `${link} leads back to a folder that it lies in. The files there are read once.`;
}

function sameFile(name: string, first: string): string {
  return name === first ? `${name} is among the inputs twice` : `${name} is the same file as ${first}`;
}

export function readOnceWarning(name: string, first: string, otherCount: number): string {
  const others = otherCount === 0 ? '' : ` The same goes for ${otherCount} more.`;
  return `${sameFile(name, first)}, so it is read once.${others}`;
}

function parseAddress(name: string): Location {
  const url = URL.canParse(name) ? new URL(name) : undefined;
  if (url?.protocol !== 'tcp:' || url.port === '') {
    throw new UsageError(
      `Cannot read ${name}. An input is a file, a folder, - for standard input, tcp://host:port or kafka://host:port/topic.`,
    );
  }
  return { type: 'tcp', name, host: url.hostname.replace(/^\[|\]$/g, ''), port: Number(url.port) };
}

export function cannotOpen(name: string, error: unknown): UsageError {
  const isMissing = codeOf(error) === 'ENOENT';
  return new UsageError(`Cannot read ${name}: ${isMissing ? 'there is no such file or folder' : messageOf(error)}.`, {
    cause: error,
  });
}
