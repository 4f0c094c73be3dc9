/* A run reads each file as it found it, or fails. */

import { spawnSync } from 'node:child_process';
import { linkSync, mkdirSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { resolveLocations } from '../../build/src/connectors/locations.js';
import job from '../jobs/changing-file.mjs';
import { CLI, cli, parseLines, scratch } from '../support/cli.ts';
import { openFilesIn } from '../support/leaks.ts';
import { collect, sharedThreads } from '../support/threads.ts';

const threads = sharedThreads();

/** Far more than is read ahead of the first record. */
const COUNT = 150_000;
const tableOf = (kind, count = COUNT) =>
  `id,kind\n${Array.from({ length: count }, (_, id) => `${id},${kind}\n`).join('')}`;
const [OLD, NEW] = [tableOf('old'), tableOf('new')];

describe.each([
  ['a plain file', (text) => Buffer.from(text)],
  ['a gzipped file', (text) => gzipSync(text, { level: 0 })],
  ['a file in UTF-16', (text) => Buffer.from(text, 'utf16le')],
])('%s', (form, encode) => {
  async function readWhile(callsOf, text = OLD) {
    const { path, file } = scratch({ in: encode(text), next: encode(NEW) });
    utimesSync(file('in'), 1, 1);
    const params = { paths: [file('in')], calls: callsOf(file('in'), file('next')) };
    const outcome = await collect(job, { threads, parallelism: 2, chunkBytes: 4096, params }).then(
      ({ kinds, stats }) => ({ kinds: [...new Set(kinds)], read: stats.read }),
      (error) => `${error.name}: ${error.message.replace(path, '')}`,
    );
    expect(openFilesIn(path)).toEqual([]);
    return outcome;
  }

  test.each([
    ['renamed', (path) => [['renameSync', path, `${path}.1`]]],
    ['replaced', (path, next) => [['renameSync', next, path]]],
    ['deleted', (path) => [['rmSync', path]]],
    ['added to', (path) => [['appendFileSync', path, encode(`${COUNT},new\n`)]]],
  ])('is read as it was found when it is %s', async (_how, callsOf) => {
    expect(await readWhile(callsOf)).toEqual({ kinds: ['old'], read: COUNT });
  });

  test.each([
    ['cut', (path) => [['truncateSync', path, 100]], /^Error: .in was cut short while it was being read/],
    ['rewritten', (path) => [['writeFileSync', path, encode(NEW), { flag: 'r+' }]], /^Error: .in was rewritten while/],
    ['cut and filled with more', (path) => [['writeFileSync', path, encode(tableOf('newer'))]], /was (rewritten|cut)/],
  ])('fails the run when it is %s', async (_how, callsOf, message) => {
    expect(await readWhile(callsOf)).toMatch(message);
  });

  test.skipIf(form === 'a gzipped file').each([
    ['leaves out a last line that proves half written', 'o', 'ld\n', COUNT],
    ['keeps a last line that lacked only its line end', 'old', '\n', COUNT + 1],
  ])('%s', async (_what, before, after, read) => {
    const outcome = await readWhile((path) => [['appendFileSync', path, encode(after)]], `${OLD}${COUNT},${before}`);
    expect(outcome).toEqual({ kinds: ['old'], read });
  });
});

test('a run that is refused leaves no file open', async () => {
  const { path, file } = scratch({ 'a.csv': tableOf('old', 1), 'b.csv': 'other,names\n1,2\n' });
  await expect(job.start({ threads, params: { paths: [file('a.csv'), file('b.csv')] } })).rejects.toThrow('no field');
  expect(openFilesIn(path)).toEqual([]);
});

test.skipIf(process.platform !== 'linux')('of more files than descriptors, one that is replaced fails the run', () => {
  const small = Array.from({ length: 300 }, (_, index) => [`a${index}.csv`, `id,kind\n${COUNT},old\n`]);
  const { path, file } = scratch({ ...Object.fromEntries(small), 'z.csv': tableOf('old', 20 * COUNT), _next: NEW });
  const runWith = (calls) => {
    const args = ['run', resolve('test/jobs/changing-file.mjs'), '--params', JSON.stringify({ paths: [path], calls })];
    const limited = ['-c', 'ulimit -n 128 && exec "$@"', 'sh', process.execPath, CLI];
    return spawnSync('sh', [...limited, ...args, '--parallelism', '1'], { stdio: ['ignore', 'ignore', 'pipe'] });
  };
  expect(runWith([]).status).toBe(0);
  const { status, stderr } = runWith([['renameSync', file('_next'), file('z.csv')]]);
  expect([status, `${stderr}`]).toEqual([1, expect.stringContaining('z.csv was renamed, replaced or deleted')]);
});

describe('a file that two names lead to', () => {
  test.each([
    ['logs/a.csv logs/a.csv', () => {}, 'logs/a.csv is among the inputs twice, so it is read once.'],
    ['logs logs/../logs/a.csv', () => {}, 'logs/../logs/a.csv is the same file as logs/a.csv, so it is read once.'],
    ['logs', (file) => symlinkSync('a.csv', file('logs/b.csv')), 'logs/b.csv is the same file as logs/a.csv'],
    ['logs b.csv', (file) => linkSync(file('logs/a.csv'), file('b.csv')), 'b.csv is the same file as logs/a.csv'],
    ['logs', (file) => symlinkSync('.', file('logs/again')), 'logs/again leads back to a folder that it lies in'],
  ])('is read once, with one warning: %s (%#)', async (inputs, prepare, warning) => {
    const { path, file } = scratch();
    mkdirSync(file('logs'));
    writeFileSync(file('logs/a.csv'), tableOf('old', 3));
    prepare(file);
    const { status, stdout, stderr } = await cli(`run ${inputs} --time id --time-unit ms --window 1s --parallelism 1`, {
      cwd: path,
    });
    expect([status, parseLines(stdout).map(({ count }) => count)]).toEqual([0, [3]]);
    expect(stderr.match(/^Warning: .*/gm)).toEqual([expect.stringContaining(warning)]);
  });

  test('stays two splits for a checkpoint that has both', async () => {
    const path = scratch({ 'a.csv': '' }).file('a.csv');
    const warnings = [];
    const resolving = { savedNames: [path, path], warn: (message) => warnings.push(message) };
    expect(await resolveLocations([path, path, path], resolving)).toHaveLength(2);
    expect(warnings).toEqual([expect.stringContaining('the checkpoint has counted it twice')]);
  });
});
