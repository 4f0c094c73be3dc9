// A job that leaves something behind on its thread, by which a test can later hold that thread still.
import { defineJob, input } from 'tidemark';

export default defineJob(import.meta.url, ({ hold, held, release }) => ({
  out: input('in').map((record) => {
    Atomics.waitAsync(hold, 0, 0).value.then(() => {
      Atomics.add(held, 0, 1);
      Atomics.notify(held, 0);
      Atomics.wait(release, 0, 0);
    });
    return record;
  }),
}));
