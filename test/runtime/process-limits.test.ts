// Runs in a process that was started with a limit on its address space, or with flags for its heap.
import { spawnSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { CLI, scratch } from '../support/cli.js';

const NO_GUARDS = '--disable-wasm-trap-handler';
const COUNT = '--key key --time at --time-unit ms --window 1s';

/** Runs Node with the arguments, under a limit if there is one. */
function node(args, { gigabytes, options = '' }) {
  const limit = gigabytes ? `ulimit -v ${gigabytes << 20} && ` : '';
  const env = { ...process.env, NODE_OPTIONS: options };
  const stdio = ['ignore', 'ignore', 'pipe'];
  return spawnSync('sh', ['-c', `${limit}exec "$@"`, 'sh', process.execPath, ...args], {
    env,
    stdio,
    encoding: 'utf8',
  });
}

const countArgs = (flags, rows = 'a,1\nb,2\nc,3\nd,4\n') => [
  CLI,
  'run',
  scratch({ 'a.csv': `key,at\n${rows}` }).file('a.csv'),
  ...`${COUNT} ${flags}`.split(' '),
];

const programArgs = (body) => [
  scratch({
    'main.mjs': `import { defineJob, input, ThreadPool } from '${new URL('../../dist/index.js', import.meta.url)}';
      const job = defineJob(() => ({ out: input('in') }));
      ${body}`,
  }).file('main.mjs'),
];

describe.skipIf(process.platform !== 'linux')('under a limit on the address space', () => {
  test('a run without room for its memories names a flag, which cures it', () => {
    const args = countArgs('--parallelism 2');
    const { status, stderr } = node(args, { gigabytes: 16 });
    expect(stderr).toMatch(/address space is limited to 16 GB \(ulimit -v\)/);
    expect([status, stderr]).toEqual([1, expect.stringContaining(`NODE_OPTIONS=${NO_GUARDS}`)]);
    expect(node(args, { gigabytes: 16, options: NO_GUARDS }).status).toBe(0);
  });

  test('a run without room for its threads names a limit and a parallelism, either of which cures it', () => {
    const run = (parallelism, gigabytes) =>
      node(countArgs(`--parallelism ${parallelism}`), { gigabytes, options: NO_GUARDS });
    const { status, stderr } = run(8, 4);
    expect([status, stderr]).toEqual([1, expect.stringContaining('no room for 8 more threads')]);
    expect(stderr).not.toContain(NO_GUARDS);
    const [, gigabytes, parallelism] = /at least (\d+) GB, or lower --parallelism to (\d+)/.exec(stderr);
    expect([run(8, gigabytes).status, run(parallelism, 4).status]).toEqual([0, 0]);
  });

  test('keys that outgrow their share ask for a higher limit, which cures it', () => {
    const rows = Array.from({ length: 1500 }, (_, key) => `${String(key).padEnd(100_000, 'k')},1\n`).join('');
    const args = countArgs('--parallelism 1', rows);
    const { status, stderr } = node(args, { gigabytes: 3, options: NO_GUARDS });
    expect([status, stderr]).toEqual([1, expect.stringMatching(/keys.*address space leaves them 128 MB.*ulimit -v/)]);
    expect(node(args, { gigabytes: 16, options: NO_GUARDS }).status).toBe(0);
  });

  test('rings that do not fit fail the start, and leave no thread', () => {
    const args = programArgs(`
      await job.start({ parallelism: 2, ringBytes: 2 ** 30 }).catch((error) => console.error(error.message));`);
    const { status, stderr } = node(args, { gigabytes: 6, options: NO_GUARDS });
    expect([status, stderr]).toEqual([0, expect.stringMatching(/limited to 6 GB.*Raise the limit/)]);
  });

  test('a host that starts too many threads at once gets errors, and lives', () => {
    const args = programArgs(`
      try { new ThreadPool({ minThreads: 100 }); } catch (error) { console.error(error.message); }
      const starts = await Promise.allSettled(Array.from({ length: 100 }, () => job.start({ parallelism: 1 })));
      for (const { value, reason } of starts) console.error(reason?.message ?? (await value.end(), 'ended'));`);
    const { status, stderr } = node(args, { gigabytes: 4, options: NO_GUARDS });
    expect(stderr).toMatch(/lower minThreads to \d+\.\nended\n.*no room for another thread/s);
    expect(status).toBe(0);
  });
});

describe('maxHeapMegabytes', () => {
  const WARNING = /--max-heap-megabytes is 64, but .* \d+ MB, because Node's --max-old-space-size/;
  const stderrWith = (flags, options, limit = '--max-heap-megabytes 64') =>
    node([...flags, ...countArgs(`--parallelism 2 ${limit}`.trim())], { options }).stderr;

  test.each(['--max-old-space-size=300', '--max_old_space_size=32'])('is overridden by %s, with a warning', (flag) => {
    expect(stderrWith([flag], '')).toMatch(WARNING);
    expect(stderrWith([], flag)).toMatch(WARNING);
  });

  test("is overridden for a pool's threads too", () => {
    const args = programArgs(`
      const run = await job.start({ parallelism: 1, threads: new ThreadPool({ maxHeapMegabytes: 64 }) });
      await run.on('warning', console.error).end();`);
    expect(node(args, { options: '--max-old-space-size=300' }).stderr).toMatch(
      new RegExp(WARNING.source.replace('--max-heap-megabytes', 'maxHeapMegabytes')),
    );
  });

  test.each([
    ['there is no flag', '', undefined],
    ['the flag agrees', '--max-old-space-size=64', undefined],
    ['a flag sets only the young part of the heap', '--max-semi-space-size=32', undefined],
    ['it is not given', '--max-old-space-size=300', ''],
  ])('brings no warning if %s', (_, options, limit) => {
    expect(stderrWith([], options, limit)).toMatch(/^4 read, .*\n$/);
  });
});
