import { defineJob, source } from 'tidemark';

export default defineJob(({ name }) => ({
  greetings: source('names', { splits: ['only'], read: (_split, input) => input.write({ hello: name }) }),
}));
