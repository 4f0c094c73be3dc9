import type { Run } from '../api/run.js';
import { ExitStatus } from './exit-status.js';
import { say } from './status-area.js';

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;

/** The first signal finishes what has been read, and the second stops at once. Returns a function that undoes this. */
export function obeyInterrupts(run: Run<unknown>): () => void {
  let isFinishing = false;
  const onSignal = (): void => {
    if (isFinishing) {
      say('Stopped. The output is incomplete.');
      process.exit(ExitStatus.Interrupted);
    }
    isFinishing = true;
    say('Interrupted: finishing what has been read. Press Ctrl-C again to stop at once.');
    run.coordinator.stopReading('all');
    void run.end();
  };
  for (const signal of SIGNALS) process.on(signal, onSignal);
  return () => {
    for (const signal of SIGNALS) process.off(signal, onSignal);
  };
}
