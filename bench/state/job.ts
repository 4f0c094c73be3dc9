// A job whose state is a small object for each key. It puts out nothing, except for a record that asks.
import { defineJob, input } from 'tidemark';

export interface Visit {
  readonly user: string;
  readonly bytes: number;
  readonly asks?: boolean;
}

interface Profile {
  visits: number;
  bytes: number;
}

export default defineJob(import.meta.url, () => ({
  answers: input<Visit>('visits')
    .keyBy('user')
    .process<number, Profile>({
      onRecord({ bytes, asks }, context) {
        context.state ??= { visits: 0, bytes: 0 };
        context.state.visits++;
        context.state.bytes += bytes;
        if (asks) context.emit(context.state.visits);
      },
    }),
}));
