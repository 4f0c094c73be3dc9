import type { Run } from '../api/run.js';
import { ExitStatus } from './exit-status.js';
import { say } from './status-area.js';

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;

/**
 * The first signal finishes what has been read or, if the run `suspends`, stops it at a checkpoint. The second stops at
 * once. Returns a function that undoes this.
 */
export function obeyInterrupts(run: Run<unknown>, suspends: boolean): () => void {
  let isFinishing = false;
  const onSignal = (): void => {
    if (isFinishing) {
      say('Stopped. The output is incomplete.');
      process.exit(ExitStatus.Interrupted);
    }
    isFinishing = true;
    if (suspends) {
      say('Interrupted: stopping at a checkpoint. Run the same command to go on.');
      run.coordinator.suspend();
      return;
    }
    say('Interrupted: finishing what has been read. Press Ctrl-C again to stop at once.');
    run.coordinator.lifecycle.stopReading('all');
    void run.end();
  };
  for (const signal of SIGNALS) process.on(signal, onSignal);
  return () => {
    for (const signal of SIGNALS) process.off(signal, onSignal);
  };
}
