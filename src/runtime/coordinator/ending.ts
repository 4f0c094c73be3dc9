import type { Failure } from '../failure.js';
import type { Deferred } from './deferred.js';

/** How a run came to its end. */
export type Ending = Failure | 'finished';

/** Lets go of whoever still waits for something when the run ends. */
export function settle(waiter: Deferred | undefined, ending: Ending): void {
  if (ending === 'finished') waiter?.resolve();
  else waiter?.reject(ending.error);
}
