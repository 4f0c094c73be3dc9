/* Makes a command fail if any of what it prints is lost, whichever way it has printed that. */

import { codeOf } from '../errors.js';
import { isStandardOutputAFile, writeToRedirectedOutput } from '../runtime/standard-output.js';
import { ExitStatus } from './exit-status.js';

/** Call before anything is printed. */
export function guardStandardOutput(): void {
  let failure: Error | undefined;
  const note = (error?: Error | null): void => {
    // The reader of a pipe may go when it has seen enough.
    if (error && codeOf(error) !== 'EPIPE') failure ??= error;
  };
  process.stdout.on('error', note);
  if (isStandardOutputAFile()) {
    process.stdout._write = (bytes: Uint8Array, _encoding, written) =>
      writeToRedirectedOutput(bytes, (error) => {
        // The stream's own event would come too late for a command that exits at once.
        note(error);
        written(error);
      });
  }
  process.on('exit', (status) => {
    if (!failure || status === ExitStatus.Failed) return;
    console.error(`tidemark: Could not write to standard output: ${failure.message}`);
    process.exitCode = ExitStatus.Failed;
  });
}
