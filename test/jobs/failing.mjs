// A job whose function throws on the record 'bad'.
import { defineJob, input } from 'tidemark';

export default defineJob(import.meta.url, () => ({
  out: input('in').map((record) => {
    if (record === 'bad') throw new Error('no');
    return record;
  }),
}));
