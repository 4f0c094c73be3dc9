import { execFileSync } from 'node:child_process';
import { PassThrough } from 'node:stream';
import { expect, test } from 'vitest';
import { seededRandom } from '../../build/src/lab/bench/rows.js';
import faulty from '../jobs/faulty.js';
import { sharedCounter, watchForLeaks } from '../support/leaks.js';

const CAUSES = {
  none: undefined,
  throw: /no such user/,
  exit: /code: 7/,
  hoard: /out of memory/,
  spin: /enough/,
  abort: /enough/,
  unread: /Nothing reads/,
};

test('200 runs with faults at random moments all end with their cause, and leave nothing', async () => {
  const below = seededRandom(1);
  const pick = (choices) => choices[below(choices.length)];
  const expectNoLeaks = watchForLeaks();
  const runOnce = async () => {
    const [fault, reader, faultAt] = [pick(Object.keys(CAUSES)), pick(['whole', 'leaves']), below(3000)];
    const [controller, started] = [new AbortController(), sharedCounter()];
    const place = pick(['time', 'map', 'mapAsync', 'key', 'add', 'process']);
    const mechanics = { parallelism: 1 + below(3), ringBytes: pick([256, 65_536]), batchRecords: pick([7, 500]) };
    const limits = { maxHeapMegabytes: 96, maxUnreadBytes: fault === 'unread' ? 1 : undefined };
    const run = await faulty.start({
      ...mechanics,
      ...limits,
      signal: controller.signal,
      params: { place, started: started.cells },
    });
    const abort = () => controller.abort(new Error('enough'));
    const records = function* () {
      for (let at = 0; at < 3000; at++) {
        if (at === faultAt && fault === 'abort') abort();
        yield {
          key: `k${at % 7}`,
          at,
          fault: at === faultAt && ['throw', 'exit', 'hoard', 'spin'].includes(fault) && fault,
        };
      }
    };
    const read = async () => {
      for await (const _ of run.outputs.out) if (reader === 'leaves') break;
    };
    const pending = [
      run
        .input('events')
        .writeAll(records())
        .then(() => run.end()),
      run.input('events').writeAll(new PassThrough({ objectMode: true })),
      fault === 'unread' || read(),
      fault === 'spin' && started.reaches(1).then(abort),
    ];
    const [outcome] = await Promise.allSettled([run.finished, ...pending]);
    if (CAUSES[fault]) expect(String(outcome.reason), fault).toMatch(CAUSES[fault]);
    else expect(outcome.value).toMatchObject({ read: 3000, processed: 3000 });
  };
  for (let pair = 0; pair < 100; pair++) {
    await Promise.all([runOnce(), runOnce()]);
    await expectNoLeaks();
  }
});

test.each(['own', 'shared'])('1,000 starts and stops on %s threads leave memory flat', (threads) => {
  const output = execFileSync(process.execPath, ['--expose-gc', 'test/soak/cycles.mjs', threads], { encoding: 'utf8' });
  const { warm, last } = JSON.parse(output);
  expect(last.heapUsed - warm.heapUsed).toBeLessThan(4 << 20);
  expect(last.arrayBuffers - warm.arrayBuffers).toBeLessThan(32 << 20);
  expect(last.rss - warm.rss).toBeLessThan(96 << 20);
});
