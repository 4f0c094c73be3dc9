import { once } from 'node:events';
import { existsSync, symlinkSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { progressLine } from '../../build/src/cli/progress.js';
import { cli, parseLines, scratch, startCli } from '../support/cli.js';

const JOB = '--key key --time at --time-unit ms --window 10ms --parallelism 2';
const LIBRARY = pathToFileURL('dist/index.js').href;
const rows = (count) => `key,at\n${Array.from({ length: count }, (_, row) => `k${row % 50},${row}\n`).join('')}`;

test('the first Ctrl-C fires what is open and prints the summary', async () => {
  const { child, done, stdoutLines } = startCli(`run ${JOB}`);
  child.stdin.write('key,at\na,1\na,15\n');
  await stdoutLines().next();
  child.kill('SIGINT');
  const { status, stdout, stderr } = await done;
  expect([status, parseLines(stdout).map(({ start }) => start)]).toEqual([0, [0, 10]]);
  expect(stderr).toContain('2 read, 2 processed');
});

test('the second Ctrl-C stops even a job that spins', async () => {
  const job = `import { writeSync } from 'node:fs'; import { defineJob, read } from '${LIBRARY}';
    export default defineJob(import.meta.url, () => ({ out: read('-').map(() => { for (writeSync(2, 'spinning\\n'); ; ); }) }));`;
  const { child, done, stderrLines } = startCli(`run ${scratch({ 'spin.mjs': job }).file('spin.mjs')}`);
  const lines = stderrLines();
  child.stdin.write('{}\n');
  for (const expected of ['spinning', 'Ctrl-C again']) {
    expect((await lines.next()).value).toContain(expected);
    child.kill('SIGINT');
  }
  expect((await done).status).toBe(130);
});

test('a reader that goes away, as head does, ends the run quietly', async () => {
  const { child, done } = startCli(`run ${scratch({ 'a.csv': rows(200_000) }).file('a.csv')} ${JOB}`);
  await once(child.stdout, 'data');
  child.stdout.destroy();
  expect(await done).toMatchObject({ status: 0, stderr: '' });
});

test.skipIf(!existsSync('/dev/full')).each(['--output', '--late', '--stats'])(
  'a full disk under %s fails the run',
  async (flag) => {
    const { status, stderr } = await cli(`run ${JOB} ${flag} /dev/full`, { stdin: `${rows(100)}a,1\n` });
    expect([status, stderr]).toEqual([1, expect.stringMatching(/Could not write to \/dev\/full: ENOSPC/)]);
  },
);

test('no output overwrites an input, and a failed start destroys nothing', async () => {
  const folder = scratch({ 'a.csv': rows(3), 'old.jsonl': 'precious' });
  symlinkSync(folder.file('a.csv'), folder.file('link.csv'));
  for (const flags of [
    '--output link.csv',
    '--output old.jsonl --agg sum:nothing',
    '--output old.jsonl --late old.jsonl',
  ])
    expect((await cli(`run a.csv ${JOB} ${flags}`, { cwd: folder.path })).status).toBe(2);
  expect([folder.text('a.csv'), folder.text('old.jsonl')]).toEqual([rows(3), 'precious']);
});

test('an endless line is refused without being held', async () => {
  const { child, done } = startCli(`run ${JOB} --max-record-bytes 100000`);
  const pour = () => child.stdin.write('x'.repeat(65_536), (error) => error || pour());
  child.stdin.write('key,at\n', pour);
  expect(await done).toMatchObject({ status: 1, stderr: expect.stringContaining('--max-record-bytes') });
});

test("users' text stays text in a table and in CSV", async () => {
  const stdin = 'key,at,value\n=1+1,1,-5\n\u001b[2J,11,2\n';
  const csv = await cli(`run ${JOB} --agg sum:value --output-format csv`, { stdin });
  expect(csv.stdout.split('\n')[1]).toMatch(/^'=1\+1,.*,-5$/);
  expect((await cli(`run ${JOB} --output-format table`, { stdin })).stdout).toContain('\\u001b[2J');
});

test.each(['__proto__', 'constructor', '"]);process.exit(9);//\u2028`'])(
  '%j is an ordinary name and key',
  async (name) => {
    const quoted = `"${name.replaceAll('"', '""')}"`;
    const inputs = [
      `${quoted},at\n${`${quoted},1\n`.repeat(300)}`,
      `{${JSON.stringify(name)}:${JSON.stringify(name)},"at":1}\n`.repeat(300),
    ];
    for (const stdin of inputs) {
      const { stdout } = await cli(
        ['run', '--key', name, '--time', 'at', '--window', '1s', '--agg', 'count', '--agg', `last:${name}`],
        { stdin },
      );
      expect(parseLines(stdout)).toEqual([{ key: name, start: 0, end: 1000, count: 300, [`last_${name}`]: name }]);
    }
  },
);

test('progress gives the rate, and for files the time left', () => {
  expect(progressLine({ read: 5000, fileBytes: { read: 10, total: 40 } }, 2000)).toBe(
    '5,000 read, 2,500 a second, 25 %, 6s left',
  );
  expect(progressLine({ read: 5000, fileBytes: { read: 0, total: 0 } }, 2000)).toBe('5,000 read, 2,500 a second');
});
