import type { JobOutputs } from '../../api/blueprint.js';
import { defaultParallelism } from '../../api/default-parallelism.js';
import { defineJob } from '../../api/job.js';
import type { RunOptions } from '../../api/options.js';
import { resource } from '../../api/resource.js';
import type { Run } from '../../api/run.js';
import { UsageError } from '../../errors.js';
import { expiryMsOf } from '../../kernels/window-rules.js';
import { parseAggregates } from '../../lab/aggregate-names.js';
import { boundsToTry, type Profile, profileOf } from '../../lab/profile/profile.js';
import { counterOf, createTally, type TallyMemory } from '../../lab/profile/tally.js';
import { createGrid } from '../../operators/windows/create-grid.js';
import { assignerOf, type JobFlags, keyedBy, recordsOf } from './flag-job.js';

export interface ProfileParams {
  readonly locations: readonly string[];
  readonly flags: JobFlags;
  readonly tally: TallyMemory;
}

/** When a record's last window ends. For a session that is its own, unless it joins another. */
function lastEndFinder(flags: JobFlags): (timeMs: number) => number {
  const { spec } = assignerOf(flags);
  if (spec.type !== 'regular' && spec.type !== 'calendar') return (timeMs) => timeMs + (flags.session ?? 0);
  const grid = createGrid(spec);
  // A record between two windows is late only once the watermark has reached the record itself.
  return (timeMs) => Math.max(timeMs + 1, grid.endOf(grid.lastWindowOf(timeMs)));
}

/**
 * Runs with a bound of 0. Any other bound lowers every watermark by just as much, so it makes the same records late as
 * that much more allowed lateness would. Whether a session takes a record depends on the sessions that are kept, so
 * those are run for each bound, as operators 1 and on.
 */
export const profileJob = defineJob(import.meta.url, ({ locations, flags, tally }: ProfileParams): JobOutputs => {
  const { allowedLateness = 0, agg = [] } = flags;
  // The records that `run` would reject for their numbers must not count here either.
  const numbers = Object.values(parseAggregates(agg)).flatMap(({ spec }) =>
    'number' in spec ? [String(spec.number)] : [],
  );
  const records = recordsOf(locations, { ...flags, numbers, outOfOrderness: 0 });
  const keyed = keyedBy(records, flags) ?? records.keyBy(() => 0);
  const count = resource(({ worker }) => counterOf(tally, worker));
  const lastEndOf = lastEndFinder(flags);
  const lags = keyed.process({
    onRecord: (_, { time, watermark }) =>
      count.value(watermark + 1 - time, watermark - expiryMsOf(lastEndOf(time), allowedLateness)),
  });
  const sessions = (flags.session === undefined ? [] : tally.boundsMs).map((boundMs) =>
    keyed
      .window(assignerOf(flags))
      .allowedLateness(allowedLateness + boundMs)
      .aggregate({})
      .filter(() => false),
  );
  return Object.fromEntries([lags, ...sessions].entries());
});

/** Starts reading the input once. `finish` gives what each bound would make late. Without a window, windows are 1 ms long. */
export async function startProfile(
  locations: readonly string[],
  given: JobFlags,
  boundsMs: readonly number[] | undefined,
  options: RunOptions,
): Promise<{ readonly run: Run<unknown>; finish(): Promise<Profile> }> {
  if (given.complete)
    throw new UsageError('With --complete no record is late, so there is no bound to choose. Leave it out.');
  if (given.follow)
    throw new UsageError('A profile is given when the input ends, so it cannot go with --follow. Leave it out.');
  const isSession = given.session !== undefined;
  const flags = isSession || given.window ? given : { ...given, window: { sizeMs: 1 } };
  const tally = createTally(boundsToTry(boundsMs, isSession));
  // The profile's own functions are cheap and give the same counts on any number of workers, so only the reading counts.
  const reading = defineJob(() => ({ records: recordsOf(locations, flags) }));
  const parallelism = options.parallelism ?? defaultParallelism(reading.plan(undefined));
  const run = await profileJob.start({ ...options, parallelism, params: { locations, flags, tally } });
  const finish = async (): Promise<Profile> => {
    const [, ...sessions] = (await run.finished).operators;
    return profileOf(tally, boundsMs, isSession ? sessions : undefined);
  };
  return { run, finish };
}
