// A run that fails is never silent, and never ends its host.
import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { scratch } from '../support/cli.js';

function outcomeOf(program, options = {}) {
  const script = `
    import { PassThrough, Readable } from 'node:stream';
    import job from './test/jobs/failing.mjs';
    const stop = new AbortController();
    const run = await job.start({ parallelism: 1, signal: stop.signal, ...${JSON.stringify(options)} });
    const fail = () => void run.input('in').write('bad');
    const ignore = () => {};
    process.on('beforeExit', () => console.log(run.stats().state));
    ${program}`;
  const { status, stdout, stderr } = spawnSync(process.execPath, ['--input-type=module'], {
    input: script,
    encoding: 'utf8',
    timeout: 60_000,
  });
  return { status, state: stdout.trim(), stderr };
}

test.each([
  ['does nothing', 'fail()'],
  ['ends the run without waiting', 'fail(); run.end()'],
  ['flushes without waiting', 'fail(); run.flush()'],
  ['has caught another error', "await run.input('in').writeAll([String]).catch(ignore); fail()"],
  ['has waited only for what came before', 'await run.flush(); fail()'],
  ['has left its loop', "run.input('in').write('good'); for await (const _ of run.outputs.out) break; fail()"],
  [
    'aborts the run afterwards',
    "fail(); while (run.stats().state === 'running') await new Promise(setImmediate); await run.abort()",
  ],
])('a host that %s gets one warning', (_, program) => {
  const { status, state, stderr } = outcomeOf(program);
  expect([status, state]).toEqual([0, 'failed']);
  expect(stderr.match(/TidemarkWarning: .*/g)).toEqual([
    expect.stringMatching(/"map" failed on the record .*bad.*: no/),
  ]);
  expect(stderr).toContain('failing.mjs');
});

test.each([
  ['awaits finished', 'fail(); try { await run.finished } catch {}', 'failed'],
  ['has a handler on finished', 'run.finished.catch(ignore); fail()', 'failed'],
  ['awaits the end among others', 'fail(); await Promise.allSettled([run.end()])', 'failed'],
  ['awaits a flush', 'fail(); await run.flush().catch(ignore)', 'failed'],
  ['awaits writeAll', "fail(); await run.input('in').writeAll(new PassThrough()).catch(ignore)", 'failed'],
  ['reads an output', 'fail(); await run.outputs.out.toArray().catch(ignore)', 'failed'],
  ['reads the rejections', 'fail(); await run.rejected.toArray().catch(ignore)', 'failed'],
  ['aborts the run', 'run.abort()', 'aborted'],
  ['aborts it by its signal', 'stop.abort()', 'aborted'],
  ['has no failure', 'run.end()', 'finished'],
])('a host that %s gets none', (_, program, state) => {
  expect(outcomeOf(program)).toEqual({ status: 0, state, stderr: '' });
});

test.each(['checkpoint', 'suspend'])(
  'a %s that nothing awaits ends the host only if the call itself is wrong',
  (call) => {
    const { status, stderr } = outcomeOf(`fail(); run.${call}()`, { checkpointDir: scratch().path });
    expect([status, stderr.match(/TidemarkWarning/g).length]).toEqual([0, 1]);
    expect(outcomeOf(`run.${call}()`)).toMatchObject({ status: 1, stderr: expect.stringContaining('checkpointDir') });
  },
);

test.each([
  ['is ended with records in it', 'for (let n = 0; n < 50_000; n++) stream.write(n); run.end()', 1],
  [
    'is given a record that cannot cross threads',
    "Readable.from([String, 1]).pipe(stream).on('close', () => run.end())",
    1,
  ],
  ['is idle when the run ends', 'stream.write(1, () => run.end())', 0],
])('a stream that nothing listens to and that %s warns if records are lost', (_, program, count) => {
  const { status, stderr } = outcomeOf(`const stream = run.input('in').toWritable(); ${program}`);
  expect([status, stderr.split('TIDEMARK_UNWATCHED_STREAM').length - 1]).toEqual([0, count]);
});
