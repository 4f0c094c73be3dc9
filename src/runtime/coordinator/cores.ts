/*
 * Counts the cores that this process may keep busy. A container is usually given a quota of CPU time, and not cores of
 * its own, so it sees all of the machine's. Linux keeps that quota in the files of a control group (cgroup), which
 * `availableParallelism` ignores on Node 20.
 */

import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';

/** One of the two ways in which Linux shows control groups. A machine may have both at once. */
interface CgroupVersion {
  /** Matches this version's line of /proc/self/cgroup, and captures the path of the process's group. */
  readonly membership: RegExp;
  /** Matches the end of a line of /proc/self/mountinfo: the file system's type, its source and its options. */
  readonly fileSystem: RegExp;
  /** Together these have two numbers: the CPU time that a group may use in each period, and the period. */
  readonly quotaFiles: readonly string[];
}

const VERSIONS: readonly CgroupVersion[] = [
  { membership: /^0::(.*)$/m, fileSystem: / - cgroup2 /, quotaFiles: ['cpu.max'] },
  {
    membership: /^\d+:(?:[^:\n]*,)?cpu(?:,[^:\n]*)?:(.*)$/m,
    fileSystem: / - cgroup \S+ (?:\S*,)?cpu(?:,|$)/,
    quotaFiles: ['cpu.cfs_quota_us', 'cpu.cfs_period_us'],
  },
];

/** A quota of 2.5 cores counts as 2, as it does in later Nodes. Tests give a `root` that imitates the system's files. */
export function availableCores(root = '/', visibleCores = availableParallelism()): number {
  const quotas = VERSIONS.flatMap((version) => groupFoldersOf(version, root).map((folder) => quotaIn(folder, version)));
  return Math.max(1, Math.floor(Math.min(visibleCores, ...quotas)));
}

/** The folders of the process's group and of each group above it, since every one of their quotas applies. */
function groupFoldersOf({ membership, fileSystem }: CgroupVersion, root: string): string[] {
  const group = membership.exec(textOf(join(root, 'proc/self/cgroup')))?.[1];
  if (group === undefined) return [];
  const groupPath = namesIn(group);
  const mounts = textOf(join(root, 'proc/self/mountinfo')).split('\n');
  return mounts
    .filter((mount) => fileSystem.test(mount))
    .flatMap((mount) => {
      // A container may have only its own part of the tree mounted: the group /docker/1f as /sys/fs/cgroup/cpu.
      const [mountedGroup, mountPoint] = mount.split(' ').slice(3, 5).map(withoutEscapes);
      const mountedPath = namesIn(mountedGroup);
      const below = groupPath.slice(mountedPath.length);
      if (mountedPath.some((name, depth) => name !== groupPath[depth]) || below.includes('..')) return [];
      return Array.from({ length: below.length + 1 }, (_, depth) => join(root, mountPoint, ...below.slice(0, depth)));
    });
}

/** In cores. A group without a quota has `max` or -1 in its place, or lacks the files. */
function quotaIn(folder: string, { quotaFiles }: CgroupVersion): number {
  const [time, period] = quotaFiles.flatMap((name) => textOf(join(folder, name)).split(' ')).map(Number);
  return time > 0 && period > 0 ? time / period : Number.POSITIVE_INFINITY;
}

function namesIn(path: string): string[] {
  return path.split('/').filter((name) => name !== '');
}

/** The list of mounts writes a space as \040, and a backslash as \134. */
function withoutEscapes(path: string): string {
  return path.replace(/\\([0-7]{3})/g, (_, octal: string) => String.fromCharCode(Number.parseInt(octal, 8)));
}

/** Empty for a file that cannot be read, as on any system but Linux. */
function textOf(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}
