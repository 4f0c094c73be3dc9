import type { Deferred } from './deferred.js';

/** In an object, because what was thrown may be `undefined`. */
export interface Failure {
  readonly error: unknown;
}

/** How a run came to its end. */
export type Ending = Failure | 'finished';

/** Lets go of whoever still waits for something when the run ends. */
export function settle(waiter: Deferred | undefined, ending: Ending): void {
  if (ending === 'finished') waiter?.resolve();
  else waiter?.reject(ending.error);
}
