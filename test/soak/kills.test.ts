import { cpSync, mkdirSync, readdirSync, readFileSync, watch, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { seededRandom } from '../../build/src/lab/bench/rows.js';
import { cli, scratch, startCli } from '../support/cli.ts';
import { manyKeysTable, overlappingFiles } from '../support/resumable.ts';

const KILLS = 8;
const FLAGS = 'a.csv b.csv.gz c.csv --key key --time ts --out-of-orderness 60ms --agg count --agg sum:value';
const JOBS = {
  tumbling: `${FLAGS} --window 500ms --output-format csv`.split(' '),
  sliding: `${FLAGS} --window 700ms --slide 200ms --allowed-lateness 100ms --agg last:value`.split(' '),
  session: `${FLAGS} --session 25ms`.split(' '),
  gaps: `${FLAGS} --window 100ms --fill-gaps --agg earliest:value --agg latest:value`.split(' '),
  top: `${FLAGS} --window 300ms --top 3:sum_value`.split(' '),
  early: `${FLAGS} --window 500s --early 10ms`.split(' '),
  timer: [resolve('test/jobs/resumable.ts')],
  everyLaterKind: [resolve('test/jobs/resumable.ts')],
};
const UNFINISHED = 'checkpoint.unfinished';
const OUTPUTS = ['output', 'late', 'rejected', 'stats'];

/** Resolves once so many files whose names match have been begun, which is while the last of them is being written. */
function filesBegun(directory, pattern, count) {
  const known = new Set(readdirSync(directory).filter((name) => name !== UNFINISHED));
  const begun = new Set();
  return new Promise((done) => {
    const watcher = watch(directory, (_event, name) => {
      if (!pattern.test(name) || known.has(name)) return;
      // Each manifest is written under the same name, so the one before it tells them apart.
      begun.add(name === UNFINISHED ? readdirSync(directory).findLast((each) => /^checkpoint-/.test(each)) : name);
      if (begun.size < count) return;
      watcher.close();
      done();
    }).unref();
  });
}

function expectSameFiles(folder, names) {
  for (const name of names)
    expect(readFileSync(folder.file(`resumed.${name}`)).equals(readFileSync(folder.file(`whole.${name}`))), name).toBe(
      true,
    );
}

test.each(Object.keys(JOBS))('a %s job that is killed again and again writes the same bytes', async (kind) => {
  const below = seededRandom(kind.length);
  const contents = overlappingFiles(kind === 'everyLaterKind' ? 300_000 : 1_200_000);
  const folder = scratch(contents);
  const options = {
    cwd: folder.path,
    env: { ...process.env, RESUMABLE_JOB: JSON.stringify({ kind, files: Object.keys(contents) }) },
  };
  const command = (prefix) => [
    'run',
    ...JOBS[kind],
    ...OUTPUTS.flatMap((name) => [`--${name}`, `${prefix}.${name}`]),
    '--parallelism',
    String(1 + below(3)),
  ];
  // Small chunks make many epochs, and so many places for a checkpoint.
  const resumable = () => [
    ...command('resumed'),
    ...'--checkpoint-dir state --checkpoint-interval 10ms --max-record-bytes 20000'.split(' '),
  ];
  expect((await cli(command('whole'), options)).status).toBe(0);

  mkdirSync(folder.file('state'));
  for (let kill = 0; kill < KILLS; kill++) {
    const begun = filesBegun(folder.file('state'), kill % 3 === 0 ? /worker/ : /unfinished/, 1 + below(3));
    const { child, done } = startCli(resumable(), options);
    const delayMs = below(kill % 4 === 0 ? 400 : 40);
    // The delays choose a moment, and nothing depends on what has happened by then.
    await Promise.race([done, kill % 4 === 0 ? delay(delayMs) : begun.then(() => kill % 2 === 1 || delay(delayMs))]);
    child.kill('SIGKILL');
    expect(await done).toMatchObject({ signal: 'SIGKILL' });
  }
  expect(readdirSync(folder.file('state')).join()).toContain('checkpoint-');
  expect((await cli(resumable(), options)).status).toBe(0);
  if (kind !== 'early') return expectSameFiles(folder, OUTPUTS);
  // The clock decides which early results there are, so only the others can be the same.
  const [resumed, whole] = ['resumed', 'whole'].map((prefix) => folder.lines(`${prefix}.output`));
  const isFinal = ({ firing }) => firing !== 'early';
  expect(resumed.every(isFinal)).toBe(false);
  expect(resumed.filter(isFinal)).toEqual(whole.filter(isFinal));
  expectSameFiles(folder, ['late', 'rejected']);
});

test('a job that is killed again and again while it migrates a checkpoint of format 1 writes the same bytes', async () => {
  const below = seededRandom(1);
  const folder = scratch({ 'in.csv': manyKeysTable() });
  const command = (prefix, more = '') =>
    `run in.csv --key key --time ts --window 100s --agg count --agg sum:value --output ${prefix}.output --rejected ${prefix}.rejected --stats ${prefix}.stats --parallelism ${1 + below(3)}${more}`;
  const resumable = () =>
    command('resumed', ' --checkpoint-dir state --checkpoint-interval 10ms --max-record-bytes 20000');
  expect((await cli(command('whole'), { cwd: folder.path })).status).toBe(0);
  // It was taken midway through this very command. The files are cut back to where that run had come.
  cpSync('test/checkpoints/format-1/midway', folder.file('state'), { recursive: true });
  // The release that took it gave no advice with a time that it rejected.
  const asReleased = (name) => folder.text(name).replaceAll(': for another form, set --time-format', '');
  cpSync(folder.file('whole.output'), folder.file('resumed.output'));
  writeFileSync(folder.file('resumed.rejected'), asReleased('whole.rejected'));

  const namesOf = (pattern) => readdirSync(folder.file('state')).filter((name) => pattern.test(name));
  const migrations = new Set();
  for (let kill = 0; kill < KILLS; kill++) {
    // The last two come while the first checkpoint of the new format is being written.
    const isMigrating = kill < KILLS - 2;
    const begun = filesBegun(folder.file('state'), isMigrating ? /migrated/ : /worker|unfinished/, 1);
    const { child, done } = startCli(resumable(), { cwd: folder.path });
    await Promise.race([done, begun.then(() => kill % 2 === 0 || delay(below(isMigrating ? 40 : 5)))]);
    child.kill('SIGKILL');
    expect(await done).toMatchObject({ signal: 'SIGKILL' });
    for (const name of namesOf(/migrated/)) migrations.add(name);
  }
  expect(migrations.size).toBeGreaterThan(0);
  expect((await cli(resumable(), { cwd: folder.path })).status).toBe(0);
  expectSameFiles(folder, ['output', 'stats']);
  expect(asReleased('resumed.rejected')).toBe(asReleased('whole.rejected'));
  expect(namesOf(/migrated/)).toEqual([]);
});
