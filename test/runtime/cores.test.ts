// The number of cores under a container's CPU quota, read from folders that imitate /proc and /sys.
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { describe, expect, test } from 'vitest';
import { availableCores } from '../../build/src/runtime/coordinator/cores.js';
import { scratch } from '../support/cli.js';

function coresWith(groups, mounts, files, visibleCores = 64) {
  const root = scratch();
  const all = { 'proc/self/cgroup': groups.join('\n'), 'proc/self/mountinfo': mounts.join('\n'), ...files };
  for (const [name, text] of Object.entries(all)) {
    mkdirSync(dirname(root.file(name)), { recursive: true });
    writeFileSync(root.file(name), `${text}\n`);
  }
  return availableCores(root.path, visibleCores);
}

const mountV2 = (point = '/sys/fs/cgroup') => `42 32 0:39 / ${point} rw,relatime shared:9 - cgroup2 cgroup2 rw`;
const mountV1 = (group, controllers) =>
  `33 32 0:30 ${group} /sys/fs/cgroup/${controllers} ro,nosuid - cgroup cgroup rw,${controllers}`;
const quotaV1 = (folder, time) => ({
  [`sys/fs/cgroup/${folder}/cpu.cfs_quota_us`]: time,
  [`sys/fs/cgroup/${folder}/cpu.cfs_period_us`]: 100_000,
});

describe('cgroup v2', () => {
  test.each([
    ['400000 100000', 4],
    ['250000 100000', 2],
    ['50000 100000', 1],
    ['150000 50000', 3],
    ['9900000 100000', 64],
    ['max 100000', 64],
    ['', 64],
    ['100000 0', 64],
  ])('a quota of "%s" gives %i', (quota, cores) => {
    expect(coresWith(['0::/'], [mountV2()], { 'sys/fs/cgroup/cpu.max': quota })).toBe(cores);
  });

  test("the lowest quota on the way up counts, and not a neighbour's", () => {
    const files = {
      'sys/fs/cgroup/pods/cpu.max': '800000 100000',
      'sys/fs/cgroup/pods/a/cpu.max': '300000 100000',
      'sys/fs/cgroup/pods/a/b:c/cpu.max': 'max 100000',
      'sys/fs/cgroup/pods/other/cpu.max': '100000 100000',
    };
    expect(coresWith(['0::/pods/a/b:c'], [mountV2()], files)).toBe(3);
  });

  test('may be mounted anywhere', () => {
    expect(coresWith(['0::/'], [mountV2('/my\\040groups')], { 'my groups/cpu.max': '200000 100000' })).toBe(2);
  });

  test('a group outside the mounted tree has no known quota', () => {
    expect(coresWith(['0::/../other'], [mountV2()], { 'sys/fs/cgroup/cpu.max': '200000 100000' })).toBe(64);
  });
});

describe('cgroup v1', () => {
  test("in a container that has only its own group mounted, beside a v2 without the CPU's controller", () => {
    const groups = ['5:cpuset:/elsewhere', '4:cpu,cpuacct:/docker/1f', '0::/'];
    const mounts = [mountV1('/', 'cpuset'), mountV1('/docker/1f', 'cpu,cpuacct'), mountV2('/sys/fs/cgroup/unified')];
    expect(coresWith(groups, mounts, { ...quotaV1('cpu,cpuacct', 350_000), ...quotaV1('cpuset', 100_000) })).toBe(3);
  });

  test('the lowest quota on the way up counts, and -1 is none', () => {
    const files = { ...quotaV1('cpu', -1), ...quotaV1('cpu/a', 500_000), ...quotaV1('cpu/a/b', 600_000) };
    expect(coresWith(['1:cpu:/a/b'], [mountV1('/', 'cpu')], files)).toBe(5);
    expect(coresWith(['1:cpu:/'], [mountV1('/', 'cpu')], files)).toBe(64);
  });

  test("a mount of another container's group does not count", () => {
    expect(coresWith(['1:cpu:/docker/1f2'], [mountV1('/docker/1f', 'cpu')], quotaV1('cpu', 100_000))).toBe(64);
  });
});

test('without control groups, the cores are those that Node sees', () => {
  expect(availableCores(scratch().path, 6)).toBe(6);
});
