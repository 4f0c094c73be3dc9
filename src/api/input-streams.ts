/* Lets a Node stream or a web stream be piped into an input. */

import { Writable } from 'node:stream';
import { asError } from '../errors.js';
import { warnOfError } from './failure-watch.js';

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
  // An error that nothing listens for would end the host. It needs telling only if the stream was still in use.
  let wasIdleAtClose = false;
  stream.on('error', (error) => {
    if (stream.listenerCount('error') > 1 || wasIdleAtClose) return;
    const advice = 'To handle its error, await pipeline(), or listen for it.';
    warnOfError(
      'TIDEMARK_UNWATCHED_STREAM',
      'A stream into an input has failed, and drops its other records',
      advice,
      error,
    );
  });
  forget = sink.whenClosed((reason) => {
    wasIdleAtClose = stream.writableLength === 0 && stream.listenerCount('unpipe') === 0;
    stream.destroy(asError(reason));
  });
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
