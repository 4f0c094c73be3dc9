/* What Ctrl-C and SIGTERM do to a run. */

import type { Run } from '../api/run.js';
import { ExitStatus } from './exit-status.js';
import { say } from './status-area.js';

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;

/**
 * A signal to a whole group of processes comes twice under npx or npm run, since npm gets it too and passes it on. The same
 * signal within this time is taken for that echo.
 */
const ECHO_MS = 200;

/**
 * The first signal finishes what has been read or, if the run `suspends`, stops it at a checkpoint. The second stops at
 * once. The user is told of that only when it can no longer be taken for an echo. Returns a function that undoes this.
 */
export function obeyInterrupts(run: Run<unknown>, suspends: boolean): () => void {
  let isFinishing = false;
  let mayEcho: NodeJS.Signals | undefined;
  let message: string | undefined;
  let isUndone = false;
  const tell = (): void => {
    if (message) say(message);
    message = undefined;
  };
  const stopListening = (): void => {
    for (const signal of SIGNALS) process.off(signal, onSignal);
  };
  const afterEcho = (): void => {
    mayEcho = undefined;
    tell();
    if (isUndone) stopListening();
  };
  const onSignal = (signal: NodeJS.Signals): void => {
    if (signal === mayEcho) return;
    if (isFinishing) {
      say('Stopped. The output is incomplete.');
      process.exit(ExitStatus.Interrupted);
    }
    isFinishing = true;
    mayEcho = signal;
    // If the thread has been busy, timers run before the signals that came meanwhile.
    setTimeout(() => setImmediate(afterEcho), ECHO_MS);
    if (suspends) {
      message = 'Interrupted: stopping at a checkpoint. Run the same command to go on.';
      run.coordinator.suspend();
      return;
    }
    message = 'Interrupted: finishing what has been read. Press Ctrl-C again to stop at once.';
    run.coordinator.lifecycle.stopReading('all');
    void run.end();
  };
  for (const signal of SIGNALS) process.on(signal, onSignal);
  return () => {
    isUndone = true;
    tell();
    // An echo that found no listener would kill the process while it closes its files.
    if (!mayEcho) stopListening();
  };
}
