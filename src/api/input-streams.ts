/* Lets a Node stream or a web stream be piped into an input. */

import { Writable } from 'node:stream';
import { isError } from '../errors.js';

/** What a stream does with an input. */
export interface InputSink<T> {
  /** Returns a promise if the stream should wait, and throws if the record cannot be taken. */
  write(record: T): Promise<void> | undefined;
  /** All has been written. */
  finish(): void;
  /** Calls back once nothing more can be written. Returns a function that cancels the call. */
  whenClosed(listener: (reason: unknown) => void): () => void;
}

export function nodeStreamOf<T>(sink: InputSink<T>): Writable {
  const asError = (reason: unknown): Error => (isError(reason) ? reason : new Error(String(reason)));
  let forget = (): void => {};
  const stream = new Writable({
    objectMode: true,
    // A record in the stream's own buffer would be in no checkpoint, and be lost when the run is suspended.
    highWaterMark: 1,
    write(record: T, _encoding, done) {
      try {
        const room = sink.write(record);
        if (room)
          return void room.then(
            () => done(),
            (reason: unknown) => done(asError(reason)),
          );
      } catch (error) {
        return done(asError(error));
      }
      done();
    },
    final(done) {
      forget();
      sink.finish();
      done();
    },
    destroy(error, done) {
      forget();
      done(error);
    },
  });
  // The end of a run must not end the host, however long ago the stream was last used.
  stream.on('error', () => {});
  forget = sink.whenClosed((reason) => stream.destroy(asError(reason)));
  return stream;
}

export function webStreamOf<T>(sink: InputSink<T>): WritableStream<T> {
  let forget = (): void => {};
  return new WritableStream({
    start(controller) {
      forget = sink.whenClosed((reason) => controller.error(reason));
    },
    async write(record) {
      try {
        await sink.write(record);
      } catch (error) {
        forget();
        throw error;
      }
    },
    close() {
      forget();
      sink.finish();
    },
    abort: () => forget(),
  });
}
