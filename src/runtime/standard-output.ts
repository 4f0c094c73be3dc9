/*
 * Node writes to a standard output that is a file with one system call, and ignores how much that has taken. So on a disk that
 * fills up, the end of the last write is lost without an error.
 */

import { writeFileSync } from 'node:fs';
import { asError } from '../errors.js';

type Written = (error?: Error | null) => void;

/** Pipes and terminals are sockets, which can connect, and are written whole. A worker thread's output has no descriptor. */
export function isStandardOutputAFile(): boolean {
  const output: NodeJS.WritableStream = process.stdout;
  return !('connect' in output) && typeof process.stdout.fd === 'number';
}

/** Goes on after a short write, so that the system names the fault. */
export function writeToRedirectedOutput(bytes: Uint8Array, written: Written): void {
  try {
    writeFileSync(process.stdout.fd, bytes);
  } catch (error) {
    written(asError(error));
    return;
  }
  written();
}

/** Resolves when the system has taken every byte. */
export function writeToStandardOutput(bytes: Uint8Array): Promise<void> {
  return new Promise((resolve, reject) => {
    const written: Written = (cause) =>
      cause ? reject(new Error(`Could not write to standard output: ${cause.message}`, { cause })) : resolve();
    if (isStandardOutputAFile()) writeToRedirectedOutput(bytes, written);
    else process.stdout.write(bytes, written);
  });
}
