/*
 * Makes sure that a run's failure is seen. No promise of a run counts as an unhandled rejection, since that would end the
 * host. So if nothing has waited for one of them, and nothing reads an output, the failure becomes a process warning.
 */

import { setImmediate } from 'node:timers';
import { inspect } from 'node:util';
import { messageOf } from '../errors.js';

/** Tells when someone waits for it. `await` calls `then` on any promise that is not a plain one. */
class NotedPromise<Value> extends Promise<Value> {
  static override readonly [Symbol.species] = Promise;
  onWait: (() => void) | undefined;

  // biome-ignore lint/suspicious/noThenProperty: it is a promise
  override then<Result = Value, Fallback = never>(
    onValue?: ((value: Value) => Result | PromiseLike<Result>) | null,
    onError?: ((error: unknown) => Fallback | PromiseLike<Fallback>) | null,
  ): Promise<Result | Fallback> {
    this.onWait?.();
    return super.then(onValue, onError);
  }
}

export class FailureWatch {
  #isSeen = false;

  /** The same outcome, for the host. If it waits for that and gets an error, it has seen the failure. */
  watched<Value>(outcome: Promise<Value>): Promise<Value> {
    const promise = new NotedPromise<Value>((resolve, reject) => outcome.then(resolve, reject));
    promise.catch(() => {});
    promise.onWait = () => {
      outcome.catch(() => {
        this.#isSeen = true;
      });
    };
    return promise;
  }

  /** Call when the run has failed. `isRead` says whether a reader of an output has got the error, or will. */
  warnUnlessSeen(error: unknown, isRead: () => boolean): void {
    // The host may be about to look, now that the run is over.
    setImmediate(() => {
      if (this.#isSeen || isRead()) return;
      process.emitWarning(`A run has failed, and nothing was watching it: ${messageOf(error)}`, {
        type: 'TidemarkWarning',
        code: 'TIDEMARK_UNWATCHED_FAILURE',
        detail: `To handle its error, await run.finished or read an output.\n${inspect(error)}`,
      });
    });
  }
}
