import { Readable } from 'node:stream';
import { quoteValue } from '../data/quote-value.js';
import { UsageError } from '../errors.js';
import { isObject } from '../formats/values.js';

/** Takes a record, and returns a promise if the writer should wait. */
type Write<T> = (record: T) => Promise<void> | undefined;

/** Copying from a source into an input. */
export interface Feeding {
  readonly done: Promise<void>;
  /** Lets go of the source, even while it is being waited for. */
  cancel(): void;
}

export function feed<T>(source: Iterable<T> | AsyncIterable<T>, write: Write<T>): Feeding {
  if (isObject(source) && Symbol.asyncIterator in source) {
    const records = cancellable<T>(source);
    return { done: feedAsync(records, write), cancel: () => void records.return?.().catch(() => {}) };
  }
  if (isObject(source) && Symbol.iterator in source) return { done: feedSync(source, write), cancel() {} };
  throw new UsageError(
    `writeAll needs an array, an iterable or a stream, but it was given ${quoteValue(source)}. For one record, use write.`,
  );
}

async function feedSync<T>(source: Iterable<T>, write: Write<T>): Promise<void> {
  if (Array.isArray(source) && source[Symbol.iterator] === Array.prototype[Symbol.iterator])
    return feedArray(source, write);
  const records = source[Symbol.iterator]();
  try {
    for (let room = writeUntilFull(records, write); room; room = writeUntilFull(records, write)) await room;
  } finally {
    records.return?.();
  }
}

/** Apart from its caller, because V8 does not optimise a loop well inside an async function. */
function writeUntilFull<T>(records: Iterator<T>, write: Write<T>): Promise<void> | undefined {
  for (let next = records.next(); !next.done; next = records.next()) {
    const room = write(next.value);
    if (room) return room;
  }
  return undefined;
}

/** An array's iterator would cost each record a call and an object. */
async function feedArray<T>(records: readonly T[], write: Write<T>): Promise<void> {
  let next = 0;
  const writeSome = (): Promise<void> | undefined => {
    for (let index = next; index < records.length; index++) {
      const room = write(records[index]);
      if (!room) continue;
      next = index + 1;
      return room;
    }
    return undefined;
  };
  for (let room = writeSome(); room; room = writeSome()) await room;
}

async function feedAsync<T>(records: AsyncIterator<T>, write: Write<T>): Promise<void> {
  for await (const record of { [Symbol.asyncIterator]: () => records }) await write(record);
}

/** A stream's own iterator would put `return` off until the next record has come, which may be never. */
function cancellable<T>(source: AsyncIterable<T>): AsyncIterator<T> {
  const finished = { done: true, value: undefined } as const;
  if (source instanceof ReadableStream) {
    const reader = source.getReader();
    return {
      next: () => reader.read().then((read) => (read.done ? finished : read)),
      return: () => reader.cancel().then(() => finished),
    };
  }
  const records = source[Symbol.asyncIterator]();
  return {
    next: () => records.next(),
    async return() {
      if (source instanceof Readable) source.destroy();
      return (await records.return?.()) ?? finished;
    },
  };
}
