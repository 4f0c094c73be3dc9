/*
 * Makes sure that a run's failure is seen. It never counts as an unhandled rejection, since that would end the
 * host. So if nothing has waited for a promise of the run, and nothing reads an output, the failure becomes a process warning.
 */

import { setImmediate } from 'node:timers';
import { inspect } from 'node:util';
import { messageOf } from '../errors.js';
import type { Failure } from '../runtime/failure.js';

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

  /** Keeps a rejection from counting as unhandled. */
  quieten(): void {
    super.then(undefined, () => {});
  }
}

/** As `process.emitWarning`, with the error's stack and causes below it. */
export function warnOfError(code: string, text: string, advice: string, error: unknown): void {
  process.emitWarning(`${text}: ${messageOf(error)}`, {
    type: 'TidemarkWarning',
    code,
    detail: `${advice}\n${inspect(error)}`,
  });
}

export class FailureWatch {
  /** The last error that the host has been given. Once a run has failed, all its promises give the same. */
  #seen: Failure | undefined;

  /** The same outcome, for the host. Its error counts as an unhandled rejection only if `isQuiet` then says no. */
  watched<Value>(outcome: Promise<Value>, isQuiet = (): boolean => true): Promise<Value> {
    let isAwaited = false;
    let failure: Failure | undefined;
    const note = (): void => {
      if (isAwaited && failure) this.#seen = failure;
    };
    const promise = new NotedPromise<Value>((resolve, reject) =>
      outcome.then(resolve, (error: unknown) => {
        failure = { error };
        note();
        if (isQuiet()) promise.quieten();
        reject(error);
      }),
    );
    promise.onWait = () => {
      isAwaited = true;
      note();
    };
    return promise;
  }

  /** Call when the run has failed. `isRead` says whether a reader of an output has got the error, or will. */
  warnUnlessSeen(error: unknown, isRead: () => boolean): void {
    // The host may be about to look, now that the run is over.
    setImmediate(() => {
      if ((this.#seen && this.#seen.error === error) || isRead()) return;
      const advice = 'To handle its error, await run.finished or read an output.';
      warnOfError('TIDEMARK_UNWATCHED_FAILURE', 'A run has failed, and nothing was watching it', advice, error);
    });
  }
}
