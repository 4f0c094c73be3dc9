import { type Batch, RECORD, TIME } from '../../../data/batch.js';
import type { AsyncNode } from '../../../plan/plan.js';
import { formatDuration } from '../../../time/duration.js';
import { Queue } from '../../../transport/queue.js';

export type Outcome = { readonly value: unknown } | { readonly error: unknown };

/** The calls for the rows of one batch. */
export interface Calls {
  readonly batch: Batch;
  /** By row. */
  readonly outcomes: Outcome[];
  startedCount: number;
  settledCount: number;
}

/** Calls an async function for each row, in order, with a bound on the calls under way. */
export class CallPool {
  readonly #waiting = new Queue<Calls>();
  readonly #timers = new Set<NodeJS.Timeout>();
  #isClosed = false;

  /** `onBatchDone` hears when all calls of a batch have settled, and `onError` of each that fails. */
  constructor(
    private readonly node: AsyncNode,
    private readonly onBatchDone: () => void,
    private readonly onError: (record: unknown, error: unknown) => void,
  ) {}

  get isBusy(): boolean {
    return this.#timers.size > 0;
  }

  add(batch: Batch): Calls {
    const calls = { batch, outcomes: new Array(batch.ordinals.count), startedCount: 0, settledCount: 0 };
    if (batch.ordinals.count > 0) this.#waiting.push(calls);
    this.#startCalls();
    return calls;
  }

  /** Starts no more calls, and forgets those under way. */
  close(): void {
    this.#isClosed = true;
    for (const timer of this.#timers) clearTimeout(timer);
  }

  #startCalls(): void {
    while (!this.#isClosed && this.#timers.size < this.node.concurrency) {
      const calls = this.#waiting.peek();
      if (!calls) return;
      const row = calls.startedCount++;
      if (calls.startedCount === calls.outcomes.length) this.#waiting.shift();
      this.#start(calls, row);
    }
  }

  #start(calls: Calls, row: number): void {
    const { apply, timeoutMs } = this.node;
    const { values, numbers } = calls.batch;
    const settle = (outcome: Outcome): void => {
      if (!this.#timers.delete(timer) || this.#isClosed) return;
      clearTimeout(timer);
      calls.outcomes[row] = outcome;
      if ('error' in outcome) this.onError(values[RECORD].at(row), outcome.error);
      if (++calls.settledCount === calls.outcomes.length) this.onBatchDone();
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
