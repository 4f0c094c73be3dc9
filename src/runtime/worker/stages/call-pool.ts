/* Calls an async function for each row, in order, with bounds on the calls under way and on the results that wait. */

import { clearTimeout, setTimeout } from 'node:timers';
import { type Batch, RECORD, TIME } from '../../../data/batch.js';
import { Scale } from '../../../data/scale.js';
import type { AsyncNode } from '../../../plan/plan.js';
import { formatDuration } from '../../../time/duration.js';
import { Queue } from '../../../transport/queue.js';

const MOST_HELD_BYTES = 16 << 20;
/** With its stack. */
const ERROR_BYTES = 1024;

type Settlement = { readonly value: unknown } | { readonly error: unknown };

export interface Outcome {
  readonly settlement: Settlement;
  /** A guess at its size. */
  readonly bytes: number;
}

/** The calls for the rows of one batch. */
export interface Calls {
  readonly batch: Batch;
  /** By row, from when the call has settled until it is taken. */
  readonly outcomes: (Outcome | undefined)[];
  startedCount: number;
  settledCount: number;
  takenCount: number;
}

export class CallPool {
  readonly #waiting = new Queue<Calls>();
  readonly #timers = new Set<NodeJS.Timeout>();
  readonly #scale = new Scale();
  /** Of the outcomes that have not been taken. */
  #heldBytes = 0;
  /** The last whose next outcome was asked for too early. */
  #needed: Calls | undefined;
  #isClosed = false;

  /** `onReady` hears when `isReady` may have become true, and `onError` of each call that fails. */
  constructor(
    private readonly node: AsyncNode,
    private readonly onReady: () => void,
    private readonly onError: (record: unknown, error: unknown) => void,
  ) {}

  get isBusy(): boolean {
    return this.#timers.size > 0;
  }

  add(batch: Batch): Calls {
    const calls = { batch, outcomes: new Array(batch.ordinals.count), startedCount: 0, settledCount: 0, takenCount: 0 };
    if (batch.ordinals.count > 0) this.#waiting.push(calls);
    this.#startCalls();
    return calls;
  }

  /** Whether it is time to take outcomes: all have come, or no more will until some are taken. */
  isReady({ settledCount, outcomes }: Calls): boolean {
    return settledCount === outcomes.length || this.#isFull;
  }

  /** The outcome of the first row that has not been taken, or nothing if its call has not settled. */
  take(calls: Calls): Outcome | undefined {
    const outcome = calls.outcomes[calls.takenCount];
    if (outcome) {
      calls.outcomes[calls.takenCount++] = undefined;
      this.#heldBytes -= outcome.bytes;
    } else this.#needed = calls;
    this.#startCalls();
    return outcome;
  }

  /** Starts no more calls, and forgets those under way. */
  close(): void {
    this.#isClosed = true;
    for (const timer of this.#timers) clearTimeout(timer);
  }

  get #isFull(): boolean {
    return this.#heldBytes >= MOST_HELD_BYTES;
  }

  #startCalls(): void {
    while (!this.#isClosed && this.#timers.size < this.node.concurrency) {
      const calls = this.#nextToStart();
      if (!calls) return;
      this.#start(calls, calls.startedCount++);
    }
  }

  /** Outcomes are taken in another order than batches came in. So even a full pool makes the few calls that are needed next. */
  #nextToStart(): Calls | undefined {
    const [waiting, needed] = [this.#waiting, this.#needed];
    if (this.#isFull) {
      const endRow = needed ? Math.min(needed.outcomes.length, needed.takenCount + this.node.concurrency) : 0;
      return needed && needed.startedCount < endRow ? needed : undefined;
    }
    for (let first = waiting.peek(); first; first = waiting.peek()) {
      if (first.startedCount < first.outcomes.length) return first;
      waiting.shift();
    }
    return undefined;
  }

  #start(calls: Calls, row: number): void {
    const { apply, timeoutMs } = this.node;
    const { values, numbers } = calls.batch;
    const settle = (settlement: Settlement): void => {
      if (!this.#timers.delete(timer) || this.#isClosed) return;
      clearTimeout(timer);
      const bytes = 'error' in settlement ? ERROR_BYTES : Math.ceil(this.#scale.bytesOf(settlement.value));
      calls.outcomes[row] = { settlement, bytes };
      this.#heldBytes += bytes;
      if ('error' in settlement) this.onError(values[RECORD].at(row), settlement.error);
      calls.settledCount++;
      if (this.isReady(calls)) this.onReady();
      this.#startCalls();
    };
    const timeOut = (): void =>
      settle({
        error: new Error(`the call took more than ${formatDuration(timeoutMs)}; if it may, raise its timeout`),
      });
    const timer = setTimeout(timeOut, timeoutMs);
    this.#timers.add(timer);
    const call = async (): Promise<unknown> => apply(values[RECORD].at(row), numbers[TIME][row]);
    call().then(
      (value) => settle({ value }),
      (error: unknown) => settle({ error }),
    );
  }
}
