/* Process functions that see only a record's id, and throw on one of them. */

import { appendFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { defineJob, read, WatermarkStrategy } from 'tidemark';

const watermarks = WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('id');

/**
 * With `otherPath`, that is the left input of a function with two. Just before the throw, `removed` is deleted, the
 * file `replacement` takes the place of `path`, or `path` gains the text `appended` or is rewritten as `rewritten`.
 */
export default defineJob(import.meta.url, ({ path, otherPath, badId, removed, replacement, appended, rewritten }) => {
  const keyed = (from) =>
    read(from, { watermarks })
      .filter((row) => row.kind !== 'dropped')
      .keyBy('kind');
  const check = ({ id }) => {
    if (Number(id) !== badId) return;
    if (removed) rmSync(removed);
    if (replacement) renameSync(replacement, path);
    if (appended) appendFileSync(path, appended);
    if (rewritten) writeFileSync(path, rewritten);
    throw new Error('bad id');
  };
  return {
    out: otherPath
      ? keyed(otherPath).connect(keyed(path), { onLeft() {}, onRight: check })
      : keyed(path).process({ onRecord: check }),
  };
});
