// Puts out what it reads from standard input, and says on standard error when it has seen a record.
import { writeSync } from 'node:fs';
import { defineJob, read } from 'tidemark';

export default defineJob(import.meta.url, () => ({
  out: read('-', { format: 'jsonl' }).filter(() => writeSync(2, 'seen\n')),
}));
