/* What all stages have in common: each runs one epoch after another, and can stop anywhere in one. */

import { Queue } from '../../transport/queue.js';
import type { KeyedState, Saver } from '../checkpoint/checkpoint.js';
import type { Writing } from '../checkpoint/key-groups.js';
import type { PieceSink } from '../checkpoint/pieces.js';
import type { Inspector } from '../inspection.js';
import type { Epoch } from '../protocol.js';
import type { Work, WorkerContext } from './context.js';
import { Pipeline } from './pipeline/pipeline.js';

/** A source or a receiver, with all that follows it up to the next edges. */
export abstract class Stage {
  /** The number of the last epoch that it has ended. */
  lastEnded = -1;
  protected readonly pipeline: Pipeline;
  /** Those that it has still to end, the present one first. */
  readonly #epochs = new Queue<Epoch>();
  /** Set while it has stopped within an epoch. */
  #stopped: { readonly work: Work; readonly canGoOn: () => boolean } | undefined;

  constructor(
    protected readonly context: WorkerContext,
    readonly id: number,
  ) {
    this.pipeline = new Pipeline(context, id);
  }

  /** When it wants to hear the clock again. */
  get nextClockMs(): number {
    return this.pipeline.nextClockMs;
  }

  /** No reading of the clock before this one makes it put anything out. */
  get silentUntilMs(): number {
    return this.pipeline.silentUntilMs;
  }

  /** Whether other threads wait for it in the epoch that it has last worked on. */
  get isWaitedFor(): boolean {
    return this.pipeline.outbox.isWaitedFor;
  }

  /** Whether it waits for something other than a thread of the run. */
  get isAwaiting(): boolean {
    return false;
  }

  abstract receive(sender: number, input: number, frame: Uint8Array): void;

  /** Announces the next epoch that the worker takes part in. */
  expect(epoch: Epoch): void {
    this.#epochs.push(epoch);
  }

  /** Works until the epoch ends or it must wait, but on no epoch after `lastEpoch`. Returns whether it could do anything. */
  step(lastEpoch: number): boolean {
    const epoch = this.#epochs.peek();
    const stopped = this.#stopped;
    if (!epoch || epoch.number > lastEpoch || !(stopped ? stopped.canGoOn() : this.canBegin(epoch))) return false;
    const work = stopped?.work ?? this.run(epoch);
    const next = work.next();
    this.#stopped = next.done ? undefined : { work, canGoOn: next.value };
    if (!next.done) return true;
    this.pipeline.endEpoch();
    this.#epochs.shift();
    this.lastEnded = epoch.number;
    return true;
  }

  inspect(viewOf: Inspector): void {
    this.pipeline.inspect(viewOf);
  }

  /** Reads its state by key from the checkpoint, before the first epoch. The rest it has inherited when it was built. */
  restore?(): Promise<void>;

  /** Called between epochs. */
  save(stateOf: Saver): void {
    this.pipeline.save(stateOf);
  }

  /** Writes its state by key. It is not stepped until that is done. */
  writeState?(pieces: PieceSink): Writing<KeyedState>;

  /** The run is over, so nothing may be left that would wake the thread. */
  close?(): void;

  /** Whether enough of the epoch's input is here to begin with. */
  protected abstract canBegin(epoch: Epoch): boolean;

  /** Must begin the pipeline's epoch. */
  protected abstract run(epoch: Epoch): Work;
}
