/* A limit on the size of files stands for a disk that fills up: the system takes only a part of the last write. */

import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, test } from 'vitest';
import { CLI, cli, scratch } from '../support/cli.ts';

const LIBRARY = pathToFileURL('dist/index.js').href;
const JOB = 'rows.csv --key key --time at --window 10ms';
const lines = (count, lineOf) => Array.from({ length: count }, (_, row) => `${lineOf(row)}\n`).join('');
const PRINTING = `import { defineJob, read } from '${LIBRARY}';
  const job = defineJob(() => { read('rows.csv').print(); return {}; });`;

const folderOf = () =>
  scratch({
    'rows.csv': `key,at\n${lines(50, (row) => `k${row},100`)}${lines(50, (row) => `k${row},1`)}${lines(50, () => 'k,never')}`,
    'one.json': JSON.stringify({ window: { type: 'tumbling', size: 10 }, steps: [{ key: 'a', time: 1 }] }),
    'printing.mjs': `${PRINTING} export default job;`,
    'host.mjs': `${PRINTING} await (await job.start({ parallelism: 1 })).finished;`,
    // The limit is one block, which is 512 or 1024 bytes.
    'nearly-full': 'x'.repeat(1024),
  });

/** The file `out` has room for 3 more bytes. */
function withFullDisk(script, { path } = folderOf()) {
  const fill =
    'ulimit -f 1; trap "" XFSZ; cat nearly-full >full 2>/dev/null; head -c $(($(wc -c <full) - 3)) full >out';
  return spawnSync('sh', ['-c', `${fill}; "${process.execPath}" ${script}`], { cwd: path, encoding: 'utf8' });
}

const failure = (place) => ({ status: 1, stderr: expect.stringContaining(`Could not write to ${place}: E`) });

describe.skipIf(process.platform === 'win32')('output that is cut short fails', () => {
  test.each([
    `run ${JOB} --parallelism 1`,
    `run ${JOB} --parallelism 1 --output-format csv`,
    'run printing.mjs --parallelism 1',
    'replay one.json',
    'profile rows.csv --time at --window 10ms --bounds 0,1s --json',
    `export flink-sql ${JOB}`,
    '--version',
    'run --help',
  ])('tidemark %s', (command) => {
    const outcome = withFullDisk(`"${CLI}" ${command} >>out`);
    expect(outcome).toMatchObject(failure('standard output'));
    expect(outcome.stderr.match(/Could not write/g)).toHaveLength(1);
  });

  test('tidemark checkpoint', () => {
    const folder = resolve('test/checkpoints/format-2/tumbling');
    expect(withFullDisk(`"${CLI}" checkpoint "${folder}" >>out`)).toMatchObject(failure('standard output'));
  });

  test('a job that prints in a program of its own', () => {
    expect(withFullDisk('host.mjs >>out')).toMatchObject(failure('standard output'));
  });

  test.each(['--output', '--late', '--rejected', '--report'])('the file of %s', (flag) => {
    expect(withFullDisk(`"${CLI}" run ${JOB} --parallelism 1 ${flag} cut`)).toMatchObject(failure('cut'));
  });

  test.skipIf(!existsSync('/dev/full'))('a device that takes nothing', () => {
    expect(withFullDisk(`"${CLI}" export flink-sql ${JOB} >/dev/full`)).toMatchObject(failure('standard output'));
  });
});

test.skipIf(process.platform === 'win32')('a redirected output with room has what a pipe gets', async () => {
  const { path, text } = folderOf();
  const command = `run ${JOB} --parallelism 1`;
  spawnSync('sh', ['-c', `"${process.execPath}" "${CLI}" ${command} >out`], { cwd: path });
  expect(text('out')).toBe((await cli(command, { cwd: path })).stdout);
});
