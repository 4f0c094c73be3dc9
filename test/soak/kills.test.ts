import { mkdirSync, readdirSync, readFileSync, watch } from 'node:fs';
import { resolve } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { seededRandom } from '../../build/src/lab/bench/rows.js';
import { cli, scratch, startCli } from '../support/cli.ts';
import { overlappingFiles } from '../support/resumable.ts';

const KILLS = 8;
const FLAGS = 'a.csv b.csv.gz c.csv --key key --time ts --out-of-orderness 60ms --agg count --agg sum:value';
const JOBS = {
  tumbling: `${FLAGS} --window 500ms --output-format csv`.split(' '),
  sliding: `${FLAGS} --window 700ms --slide 200ms --allowed-lateness 100ms --agg last:value`.split(' '),
  session: `${FLAGS} --session 25ms`.split(' '),
  timer: [resolve('test/jobs/resumable.ts')],
};
const OUTPUTS = ['output', 'late', 'rejected', 'stats'];

/** Resolves once so many checkpoints have been begun, which is while the last of them is being written. */
function checkpointsBegun(directory, count) {
  const begun = new Set();
  return new Promise((done) => {
    const watcher = watch(directory, (_event, name) => {
      if (name !== 'checkpoint.unfinished') return;
      begun.add(
        readdirSync(directory)
          .filter((each) => /^checkpoint-/.test(each))
          .at(-1),
      );
      if (begun.size < count) return;
      watcher.close();
      done();
    }).unref();
  });
}

test.each(Object.keys(JOBS))('a %s job that is killed again and again writes the same bytes', async (kind) => {
  const below = seededRandom(kind.length);
  const contents = overlappingFiles(1_200_000);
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
    const begun = checkpointsBegun(folder.file('state'), 1 + below(3));
    const { child, done } = startCli(resumable(), options);
    const delayMs = below(kill % 4 === 0 ? 400 : 40);
    // The delays choose a moment, and nothing depends on what has happened by then.
    await Promise.race([done, kill % 4 === 0 ? delay(delayMs) : begun.then(() => kill % 2 === 1 || delay(delayMs))]);
    child.kill('SIGKILL');
    expect(await done).toMatchObject({ signal: 'SIGKILL' });
  }
  expect(readdirSync(folder.file('state')).join()).toContain('checkpoint-');
  expect((await cli(resumable(), options)).status).toBe(0);
  for (const name of OUTPUTS)
    expect(readFileSync(folder.file(`resumed.${name}`)).equals(readFileSync(folder.file(`whole.${name}`))), name).toBe(
      true,
    );
});
