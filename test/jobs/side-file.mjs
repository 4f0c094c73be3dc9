import { defineJob, read } from 'tidemark';

/** The events are an output too, so that their source comes first in the plan. */
export default defineJob(import.meta.url, (paths) => {
  const events = read(paths.events);
  const rules = read(paths.rules).broadcast({
    create: () => new Map(),
    add: (all, { key, limit }) => all.set(key, limit),
  });
  return {
    events,
    limits: events.connect(rules, { onRecord: ({ key }, context) => context.emit(context.broadcast.get(key)) }),
  };
});
