/* Process functions that see only a record's id, and throw on one of them. */

import { renameSync, rmSync } from 'node:fs';
import { defineJob, read, WatermarkStrategy } from 'tidemark';

const watermarks = WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('id');

/**
 * With `otherPath`, that is the left input of a function with two. Just before the throw, `removed` is deleted, or the
 * file `replacement` takes the place of `path`.
 */
export default defineJob(import.meta.url, ({ path, otherPath, badId, removed, replacement }) => {
  const keyed = (from) =>
    read(from, { watermarks })
      .filter((row) => row.kind !== 'dropped')
      .keyBy('kind');
  const check = ({ id }) => {
    if (Number(id) !== badId) return;
    if (removed) rmSync(removed);
    if (replacement) renameSync(replacement, path);
    throw new Error('bad id');
  };
  return {
    out: otherPath
      ? keyed(otherPath).connect(keyed(path), { onLeft() {}, onRight: check })
      : keyed(path).process({ onRecord: check }),
  };
});
