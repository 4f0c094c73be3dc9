/* Gives the kind of each record, and changes a file as the first record passes. */

import fs from 'node:fs';
import { defineJob, read, WatermarkStrategy } from 'tidemark';

/** Each of `calls` is the name of a function of node:fs, and its arguments. */
export default defineJob(import.meta.url, ({ paths, calls = [] }) => ({
  kinds: read(paths, { watermarks: WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('id') }).map(
    ({ id, kind }) => {
      if (id === '0') for (const [name, ...args] of calls) fs[name](...args);
      return kind;
    },
  ),
}));
