import { readFile, stat } from 'node:fs/promises';
import { withoutBrokers } from '../../connectors/kafka/address.js';
import { UsageError } from '../../errors.js';
import { fingerprintOf, labelOf, type Plan } from '../../plan/plan.js';
import { sha256 } from './encoding.js';

/** Settings that no state depends on. They may change between runs, for instance to cure a stall. */
const FREE_SETTINGS = new Set(['idlenessMs', 'quietAdvanceMs', 'alignment', 'concurrency', 'timeoutMs', 'kafka']);
/** Hashing more than this would hold up the start of every run. */
const MOST_HASHED_BYTES = 32 << 20;

/** By node. A function counts only by being there, so that a new version of the code can go on from an old one's state. */
export function identityOf(plan: Plan): string[] {
  return plan.nodes.map((node) => withoutBrokers(fingerprintOf(node, FREE_SETTINGS)));
}

export function requireSameJob(plan: Plan, saved: readonly string[], directory: string): void {
  const identity = identityOf(plan);
  const differing = identity.findIndex((node, id) => node !== saved[id]);
  if (differing < 0 && identity.length === saved.length) return;
  const difference = differing < 0 ? 'that one had more steps' : `they differ at "${labelOf(plan, differing)}"`;
  throw new UsageError(
    `The checkpoint in ${directory} is of a different job: ${difference}. Run the job as it was, or choose another folder.`,
  );
}

/** By path: the hash of each file's content or, if the files are large, its size and the time of its last change. */
export async function stampFiles(paths: readonly string[]): Promise<Map<string, string>> {
  const statuses = await Promise.all(paths.map((path) => stat(path)));
  const areSmall = statuses.reduce((sum, { size }) => sum + size, 0) <= MOST_HASHED_BYTES;
  const stamps = new Map<string, string>();
  for (const [index, path] of paths.entries()) {
    const { size, mtimeMs } = statuses[index];
    stamps.set(
      path,
      areSmall ? (await sha256(await readFile(path))).toString('hex') : `${size} ${Math.floor(mtimeMs)}`,
    );
  }
  return stamps;
}
