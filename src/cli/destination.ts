import { once } from 'node:events';
import { accessSync, constants, createWriteStream, type Stats, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import type { Writable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { WriteStream } from 'node:tty';
import { presentPathsOf } from '../connectors/locations.js';
import { IGNORE_LIST_NAME } from '../connectors/own-files.js';
import { codeOf, messageOf, UsageError } from '../errors.js';
import { statusArea } from './status-area.js';

/** The reader of a pipe has gone, as `head` does when it has seen enough. */
export class ReaderGone extends Error {}

/** A file, standard output or standard error. A file is opened at the first write, so a failed start leaves it alone. */
export class Destination {
  /** How much the file holds, counting what is still on its way there. */
  lengthBytes = 0;
  #isContinued = false;
  #stream: Writable | undefined;
  #failure: unknown;

  /** Without a path it writes to `standard`. */
  constructor(
    readonly path: string | undefined,
    private readonly standard: Writable = process.stdout,
  ) {}

  static async writeFile(path: string, content: string): Promise<void> {
    const file = new Destination(path);
    await file.write(content);
    await file.close();
  }

  async write(data: string | Uint8Array): Promise<void> {
    const stream = this.#open();
    if (stream instanceof WriteStream && data.length > 0) statusArea.clear();
    this.lengthBytes += Buffer.byteLength(data);
    if (!this.#failure && !stream.write(data)) await once(stream, 'drain').catch(() => {});
    this.#throwFailure();
  }

  /** Call before the first write, to add to what an earlier run wrote. */
  continueAt(lengthBytes: number): void {
    this.lengthBytes = lengthBytes;
    this.#isContinued = true;
  }

  /** Resolves when the system has all that has been written. */
  async flush(): Promise<void> {
    const failure = await new Promise((flushed) => this.#open().write('', flushed));
    this.#failure ??= failure;
    this.#throwFailure();
  }

  /** Makes the file even if nothing was written to it. */
  async close(): Promise<void> {
    if (this.path === undefined) return this.flush();
    await finished(this.#open().end()).catch(() => {});
    this.#throwFailure();
  }

  #open(): Writable {
    if (this.#stream) return this.#stream;
    const stream: Writable =
      this.path === undefined
        ? this.standard
        : createWriteStream(this.path, { highWaterMark: 4 << 20, flags: this.#isContinued ? 'a' : 'w' });
    // Each worker thread listens to the standard streams too, which Node would take for a leak.
    this.#stream = stream.setMaxListeners(0).on('error', (error) => {
      this.#failure ??= error;
    });
    return stream;
  }

  #throwFailure(): void {
    const failure = this.#failure;
    if (!failure) return;
    if (codeOf(failure) === 'EPIPE') throw new ReaderGone();
    throw new Error(`Could not write to ${this.path ?? 'standard output'}: ${messageOf(failure)}`, { cause: failure });
  }
}

/** The same for every name of one file. Devices and pipes have none, since writing to one destroys nothing. */
function identityOf(
  path: string,
  status: Stats | undefined = statSync(path, { throwIfNoEntry: false }),
): string | undefined {
  if (!status) return resolve(path);
  return status.isFile() ? `${status.dev}:${status.ino}` : undefined;
}

function checkOutputPaths(
  outputs: Readonly<Record<string, string | undefined>>,
  inputs: readonly string[],
  locations: readonly string[],
): void {
  const taken = new Map(inputs.map((path) => [identityOf(path), 'an input']));
  for (const [flag, path] of Object.entries(outputs)) {
    if (path === undefined) continue;
    if (path === '-') throw new UsageError(`${flag} needs a file, since standard output carries the results.`);
    try {
      const status = statSync(path, { throwIfNoEntry: false });
      if (status?.isDirectory()) throw new Error('it is a folder');
      accessSync(status ? path : dirname(path), constants.W_OK);
    } catch (error) {
      throw new UsageError(`Cannot write ${flag} to ${path}: ${messageOf(error)}.`, { cause: error });
    }
    const identity = identityOf(path);
    const owner = identity && taken.get(identity);
    const ifOwn =
      inputs.includes(path) && !locations.includes(path)
        ? ` If an earlier run wrote it, add its path within the input folder to the file ${IGNORE_LIST_NAME} there.`
        : '';
    if (owner) throw new UsageError(`${flag} would overwrite ${path}, which is ${owner}. Choose another file.${ifOwn}`);
    taken.set(identity, `also the file of ${flag}`);
  }
}

/** Checks, before anything is written, that each file can be, and that none is an input or another output. */
export async function checkPaths(
  outputs: Readonly<Record<string, string | undefined>>,
  locations: readonly string[],
): Promise<void> {
  checkOutputPaths(outputs, await presentPathsOf(locations), locations);
}
