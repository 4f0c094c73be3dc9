/* State beyond the sizes at which one buffer, one file read or one block of the kernels' memory would give out. */

import { crc32 } from 'node:zlib';
import { expect, test } from 'vitest';
import job from '../jobs/bulky.mjs';
import { cli, scratch } from '../support/cli.ts';
import { collect } from '../support/threads.ts';

const GIBIBYTE = 2 ** 30;

test.each([
  ['more than 2 GiB of values', { count: 2300, byteCount: 1 << 20, keyLength: 0 }, 2 * GIBIBYTE],
  ['more than 1 GiB of keys', { count: 18_000, byteCount: 4, keyLength: 1 << 16 }, GIBIBYTE],
])('one worker saves %s, and three restore them', async (_name, { count, byteCount, keyLength }, leastBytes) => {
  const options = { checkpointDir: scratch().path, checkpointInterval: '1h', batchRecords: 100 };
  const ids = Array.from({ length: count }, (_, id) => id);
  await collect(job, { ...options, parallelism: 1 }, async (run) => {
    await run.input('rows').writeAll(ids.map((id) => ({ id, byteCount, keyLength })));
    await run.suspend();
  });
  const [{ keys, bytes }] = JSON.parse((await cli(['checkpoint', options.checkpointDir, '--json'])).stdout).operators;
  expect([keys, bytes > leastBytes]).toEqual([count, true]);
  const { out } = await collect(job, { ...options, parallelism: 3 }, (run) =>
    run.input('rows').writeAll(ids.map((id) => ({ id, keyLength }))),
  );
  expect(out).toEqual(ids.map((id) => [id, crc32(new Uint8Array(byteCount).fill(id % 251))]));
});
