import type { JobOutputs } from '../api/blueprint.js';
import type { AnyJob, Job } from '../api/job.js';
import type { RunOptions } from '../api/options.js';
import type { AnyInputs, Run } from '../api/run.js';
import type { Rejection } from '../runtime/rejection.js';
import { ManualClock } from '../time/clock.js';
import { type Duration, parseDuration } from '../time/duration.js';

/** All that one step has led to. */
export interface TestStep<Outputs extends JobOutputs = JobOutputs> {
  /** What each output has got since the step before. */
  readonly outputs: { readonly [Name in keyof Outputs]: NonNullable<Outputs[Name]>['recordType'][] };
  readonly rejected: Rejection[];
  /** That of the job's first operator with state, or NaN if it has none. */
  readonly watermark: number;
}

/** As a run's own, but the clock is the test's. */
export interface TestOptions<Params> extends Omit<RunOptions, 'clock'> {
  readonly params?: Params;
  /** Where the clock starts. Default 0. */
  readonly startTime?: Duration | undefined;
}

/** A job on real threads, under a clock that moves only when told to. Each step resolves once it has had all its effects. */
export class TestRun<Outputs extends JobOutputs = JobOutputs, Inputs = AnyInputs> implements AsyncDisposable {
  /** For `explain` and `stats`. Its outputs are read by the steps. */
  readonly run: Run<Outputs, Inputs>;
  readonly #clock: ManualClock;

  /** @internal */
  constructor(run: Run<Outputs, Inputs>, clock: ManualClock) {
    this.run = run;
    this.#clock = clock;
  }

  /** Writes records to the input with this name. */
  write<Name extends keyof Inputs & string>(input: Name, ...records: Inputs[Name][]): Promise<TestStep<Outputs>> {
    return this.step((run) => {
      // Not awaited, since a split that alignment has paused would wait for a later step. A bad record is in `rejected`.
      for (const record of records) void run.input(input).write(record);
    });
  }

  /** Moves the clock, and runs the processing-time timers that are then due. */
  advanceTo(time: Duration): Promise<TestStep<Outputs>> {
    return this.step((run) => {
      this.#clock.advanceTo(parseDuration(time, "The clock's time"));
      // A run cannot tell by reading the clock that it was set to the same time again.
      run.coordinator.stepClock();
    });
  }

  /** Ends all inputs, which fires every open window. */
  end(): Promise<TestStep<Outputs>> {
    return this.step((run) => run.end());
  }

  /** Any other step, such as `(run) => run.input('clicks').split(1).markIdle()`. */
  async step(act: (run: Run<Outputs, Inputs>) => unknown): Promise<TestStep<Outputs>> {
    const { run } = this;
    await act(run);
    await run.flush();
    const outputs = Object.fromEntries(
      Object.entries(run.outputs).map(([name, output]) => [name, output.takeArrived()]),
    );
    return {
      // Each is the output of that name, whose type the job's definition vouches for.
      outputs: outputs as TestStep<Outputs>['outputs'],
      rejected: run.rejected.takeArrived(),
      watermark: run.stats().operators.at(0)?.watermark ?? Number.NaN,
    };
  }

  /** Stops the run, if it has not ended, without firing anything. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.run.abort();
  }
}

type NeedsNoParams = { start: () => unknown };

/** The options that are `Given`, if `params` is among them. */
type WithParams<Params, Given extends keyof TestOptions<Params>> = Pick<TestOptions<Params>, Given> &
  ('params' extends Given ? unknown : { readonly params: Params });

/**
 * Starts a job for a test. It needs `params` if `job.start` does.
 *
 * @example
 * await using test = await startTest(job, { parallelism: 2 });
 * const { outputs } = await test.write('clicks', { user: 'ada', at: 1_000 }, { user: 'ada', at: 12_000 });
 */
export function startTest<
  Outputs extends JobOutputs,
  Params,
  Inputs extends AnyInputs = AnyInputs,
  Given extends keyof TestOptions<Params> = keyof TestOptions<Params>,
>(job: Job<Outputs, Params, Inputs>, options: WithParams<Params, Given> | undefined): Promise<TestRun<Outputs, Inputs>>;
export function startTest<Outputs extends JobOutputs, Params, Inputs extends AnyInputs = AnyInputs>(
  job: Job<Outputs, Params, Inputs> & NeedsNoParams,
  options?: TestOptions<Params>,
): Promise<TestRun<Outputs, Inputs>>;
export async function startTest(
  job: AnyJob,
  { startTime = 0, ...options }: TestOptions<unknown> = {},
): Promise<TestRun> {
  const clock = new ManualClock(parseDuration(startTime, 'startTime'));
  return new TestRun(await job.start({ ...options, clock }), clock);
}
