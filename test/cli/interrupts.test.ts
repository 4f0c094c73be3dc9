/* npm passes on a signal that the terminal has also sent, so one Ctrl-C can come twice. */

import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { scratch, startCli } from '../support/cli.ts';

const LIBRARY = pathToFileURL('dist/index.js').href;

/** The job sends its own process each signal again, as npm would, once the run has heard of it. */
const echoing = (signal, onRecord) => `import { isMainThread } from 'node:worker_threads';
  import { writeSync } from 'node:fs';
  import { defineJob, read } from '${LIBRARY}';
  if (isMainThread) process.once('${signal}', () => setImmediate(() => process.kill(process.pid, '${signal}')));
  export default defineJob(import.meta.url, () => ({ out: read('-').map(${onRecord}) }));`;

function start(signal, onRecord) {
  const path = scratch({ 'job.mjs': echoing(signal, onRecord) }).file('job.mjs');
  const started = startCli(['run', path, '--parallelism', '1']);
  started.child.stdin.write('{}\n');
  return started;
}

test.each(['SIGINT', 'SIGTERM'])('the echo of a %s does not stop the run', async (signal) => {
  const { child, done, stdoutLines } = start(signal, '(record) => record');
  await stdoutLines().next();
  child.kill(signal);
  expect(await done).toMatchObject({ status: 0, stderr: expect.stringMatching(/Interrupted: finishing.*\n.*1 read/) });
});

test.each(['SIGINT', 'SIGTERM'])('a second %s after the echo stops it at once', async (signal) => {
  const { child, done, stderrLines } = start(signal, "() => { for (writeSync(2, 'spinning\\n'); ; ); }");
  const lines = stderrLines();
  for (const expected of ['spinning', 'Ctrl-C again']) {
    expect((await lines.next()).value).toContain(expected);
    child.kill(signal);
  }
  expect((await done).status).toBe(130);
});
