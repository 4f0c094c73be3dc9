/* A folder of logs that a test writes to and rotates, and runs that follow it. */

import * as fs from 'node:fs';
import { dirname } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { defineJob, read } from 'tidemark';
import { onTestFinished } from 'vitest';
import { scratch } from './cli.ts';

export const HEADER = 'id,note\n';
export const idsFrom = (from, to) => Array.from({ length: to - from }, (_, index) => from + index);
export const rowsFrom = (from, to) =>
  idsFrom(from, to)
    .map((id) => `${id},n${id}\n`)
    .join('');

/** The names are those within the folder `logs`. */
export function logFolder(files = {}) {
  const { path, file } = scratch();
  const at = (name = '') => file(`logs/${name}`);
  const folder = {
    path,
    at,
    state: file('state'),
    write(name, content) {
      fs.mkdirSync(dirname(at(name)), { recursive: true });
      fs.writeFileSync(at(name), content);
    },
    append: (name, content) => fs.appendFileSync(at(name), content),
    rename: (from, to) => fs.renameSync(at(from), at(to)),
    copy: (from, to) => fs.writeFileSync(at(to), fs.readFileSync(at(from))),
    remove: (name) => fs.rmSync(at(name)),
    gzip(name) {
      fs.writeFileSync(at(`${name}.gz`), gzipSync(fs.readFileSync(at(name))));
      fs.rmSync(at(name));
    },
    /** As logrotate does with `delaycompress`. The new file is empty. */
    rotate(name, how) {
      for (let number = 50; number >= 2; number--)
        if (fs.existsSync(at(`${name}.${number}.gz`)))
          folder.rename(`${name}.${number}.gz`, `${name}.${number + 1}.gz`);
      if (fs.existsSync(at(`${name}.1`))) {
        folder.rename(`${name}.1`, `${name}.2`);
        folder.gzip(`${name}.2`);
      }
      folder[how](name, `${name}.1`);
      folder.write(name, '');
    },
  };
  fs.mkdirSync(at());
  for (const [name, content] of Object.entries(files)) folder.write(name, content);
  return folder;
}

/** `build` makes the job's output of the records. */
export async function follow(paths, { source = {}, build = (rows) => rows, ...options } = {}) {
  const job = defineJob(() => ({ out: build(read(paths, { follow: true, ...source })) }));
  const run = await job.start({ parallelism: 2, ...options });
  onTestFinished(() => run.abort());
  const seen = { out: [], rejected: [], warnings: [] };
  let onNews = () => {};
  const note = (list, item) => {
    list.push(item);
    onNews();
  };
  run.on('warning', (message) => note(seen.warnings, String(message).replaceAll(/\/\S*\/logs\//g, '')));
  const copy = async (output, list) => {
    for await (const item of output) note(list, item);
  };
  const reading = Promise.all([copy(run.outputs.out, seen.out), copy(run.rejected, seen.rejected)]);
  reading.catch(() => {});
  const until = async (isDone) => {
    while (!isDone()) await Promise.race([new Promise((resolve) => (onNews = resolve)), reading.then(endedEarly)]);
  };
  const after = async (ending) => {
    await ending;
    await reading;
    return { ...seen, ids: seen.out.map(({ id }) => Number(id)) };
  };
  return {
    run,
    ...seen,
    until,
    has: (count) => until(() => seen.out.length >= count),
    async hasRead(count) {
      while (run.stats().read < count) await run.flush().then(() => nextTurn());
      // The count rises as soon as one worker has read a record. The flush lets the other workers catch up.
      await run.flush();
    },
    end: () => after(run.end()),
    suspend: () => after(run.suspend()),
  };
}

function endedEarly() {
  throw new Error('The run has ended before what the test waits for.');
}
