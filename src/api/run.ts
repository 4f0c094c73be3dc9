import { EventEmitter } from 'node:events';
import { UsageError } from '../errors.js';
import { nodesOfKind } from '../plan/topology.js';
import type { Coordinator } from '../runtime/coordinator/coordinator.js';
import type { PushedSplit } from '../runtime/coordinator/input/pushed-split.js';
import type { OutputQueue } from '../runtime/coordinator/output/output-queue.js';
import type { Stats } from '../runtime/coordinator/stats.js';
import type { Explanation, OperatorExplanation } from '../runtime/explain/explanation.js';
import type { Rejection } from '../runtime/rejection.js';
import type { SplitReader } from './draft.js';
import { FailureWatch } from './failure-watch.js';
import { printToStandardOutput, startReaders } from './host-tasks.js';
import { Input } from './input.js';
import { Output } from './output.js';
import type { Stream } from './stream.js';

type OutputsOf<Streams> = {
  readonly [Name in keyof Streams]: NonNullable<Streams[Name]> extends { readonly recordType: infer Record }
    ? Output<Record>
    : never;
};

/** The inputs of a job that does not list them: any name may be one, and take any record. */
export type AnyInputs = Readonly<Record<string, unknown>>;

/** The names of the inputs that take a record of type `T`. */
type NamesTaking<T, Inputs> = keyof Inputs &
  string &
  { [Name in keyof Inputs]: unknown extends Inputs[Name] ? Name : T extends Inputs[Name] ? Name : never }[keyof Inputs];

/** What a run tells unasked. */
export type RunEvents = {
  /** Something about the input that is probably a mistake, such as times that fall in 1970. */
  warning: [message: string];
  /** An operator has waited 5 s for a channel that has stopped, or for input that is quiet altogether. */
  stall: [stall: OperatorExplanation];
};

/** A job that is running. */
export class Run<Streams = Readonly<Record<string, Stream<unknown>>>, Inputs = AnyInputs>
  extends EventEmitter<RunEvents>
  implements AsyncDisposable
{
  /** One for each stream that the job returned. */
  readonly outputs: OutputsOf<Streams>;
  /** The records that could not be used. Unread, it keeps only the first of them; `stats` counts all. */
  readonly rejected: Output<Rejection>;
  /** @internal */
  readonly coordinator: Coordinator;

  /** Resolves when all input has ended and been processed, or rejects with what stopped the run. No thread is left. */
  readonly finished: Promise<Stats>;
  /** Remembered, since a host may ask for an input with thousands of splits at every write. */
  readonly #splitsByInput = new Map<string, readonly PushedSplit[]>();
  readonly #readersStop = new AbortController();
  readonly #failure = new FailureWatch();
  /** As `finished`, for waiting without counting as one who has seen a failure. */
  readonly #outcome: Promise<Stats>;

  /** @internal */
  constructor(coordinator: Coordinator, readers: ReadonlyMap<number, SplitReader>) {
    super();
    // Later, so that a listener that throws cannot harm the run.
    coordinator.lifecycle.warnings.listen((message) => {
      // Whoever started the run must get to listen first. After that, a warning must come before the outputs end.
      const emit = (): boolean => this.emit('warning', message);
      if (this.listenerCount('warning') > 0) void Promise.resolve().then(emit);
      else process.nextTick(emit);
    });
    coordinator.observer.onStall = (stall) => process.nextTick(() => this.emit('stall', stall));
    const { plan, collector, lifecycle } = coordinator;
    const queuesOf = (arePrinted: boolean): OutputQueue[] =>
      nodesOfKind(plan, 'output').flatMap(([id, { isPrinted = false }]) =>
        isPrinted === arePrinted ? (collector.outputs.get(id) ?? []) : [],
      );
    this.coordinator = coordinator;
    this.outputs = Object.fromEntries(
      queuesOf(false).map((queue) => [queue.name, new Output(queue, lifecycle, coordinator.logOf(queue))]),
    ) as OutputsOf<Streams>;
    this.rejected = new Output(collector.rejected, lifecycle, coordinator.logOf(collector.rejected));
    const printing = Promise.all(queuesOf(true).map(printToStandardOutput));
    // The last lines are printed after the run has ended, when a failure can no longer end it.
    this.#outcome = printing
      .catch(lifecycle.fail)
      .then(() => coordinator.finished)
      .then((stats) => printing.then(() => stats))
      .finally(() => this.#readersStop.abort());
    this.finished = this.#failure.watched(this.#outcome);
    const isRead = (): boolean => [...queuesOf(false), collector.rejected].some(({ tellsOfFailure }) => tellsOfFailure);
    this.#outcome.catch((error: unknown) => lifecycle.isAborted || this.#failure.warnUnlessSeen(error, isRead));
    startReaders(coordinator, readers, this.#readersStop.signal);
  }

  /** The writing end of the input with this name. `T` is needed only if the job does not list its inputs. */
  input<T, Name extends keyof Inputs & string = NamesTaking<T, Inputs>>(name: Name): Input<T & Inputs[Name]> {
    const { writers } = this.coordinator;
    const splits = this.#splitsByInput.get(name) ?? writers.splits.filter(({ shared }) => shared.node.name === name);
    if (splits.length > 0) {
      this.#splitsByInput.set(name, splits);
      return new Input(writers, splits, this.#failure);
    }
    const names = [...new Set(writers.splits.map(({ shared }) => `"${shared.node.name}"`))];
    throw new UsageError(
      `The job has no input "${name}" that an output depends on. Its inputs are: ${names.join(', ') || 'none'}.`,
    );
  }

  /** Resolves when all that has been written, and the clock's present reading, have had their effects on the outputs. */
  flush(): Promise<void> {
    return this.#failure.watched(this.coordinator.flush());
  }

  /** Ends the inputs and the live sources, lets files be read to their ends, and fires every open window. */
  end(): Promise<Stats> {
    this.#readersStop.abort();
    const { writers, lifecycle } = this.coordinator;
    new Input(writers, writers.splits).end();
    lifecycle.stopReading('live');
    return this.finished;
  }

  /**
   * Resolves when a checkpoint with all that has been written is on the disk. That waits until each output's reader has
   * asked for the result after it, so do not await it inside such a loop.
   */
  checkpoint(): Promise<void> {
    return this.#watchedIfFailed(this.coordinator.checkpoint());
  }

  /**
   * Takes a checkpoint and stops, without firing the open windows. The next run with the same folder goes on from there.
   *
   * @example
   * process.once('SIGTERM', () => run.suspend());
   */
  suspend(): Promise<Stats> {
    const suspend = async (): Promise<Stats> => {
      this.coordinator.suspend();
      this.#readersStop.abort();
      return this.#outcome;
    };
    return this.#watchedIfFailed(suspend());
  }

  /** Stops at once, without firing anything. Whatever waits on the run fails with the reason. */
  async abort(reason: unknown = new DOMException('The run was aborted.', 'AbortError')): Promise<void> {
    this.coordinator.lifecycle.abort(reason);
    await this.#outcome.catch(() => {});
  }

  /** The figures so far, from the latest report of each worker. One worker may be ahead of another: `flush()` lets all catch up. */
  stats(): Stats {
    return this.coordinator.stats();
  }

  /**
   * Which channels hold each operator's watermark and why, what fires next, and what would help.
   *
   * @example
   * console.log((await run.explain()).text);
   */
  explain(): Promise<Explanation> {
    return this.coordinator.observer.explain();
  }

  /** Aborts the run if it has not finished. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.abort();
  }

  /** For a call that can also be refused while the run goes on. Only an unhandled rejection would tell of that. */
  #watchedIfFailed<Value>(outcome: Promise<Value>): Promise<Value> {
    return this.#failure.watched(outcome, () => typeof this.coordinator.lifecycle.ending === 'object');
  }
}
