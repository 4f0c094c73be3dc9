import * as client from '@platformatic/kafka';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { stretchesOf } from '../../build/src/connectors/kafka/fetched-batches.js';
import { batchOf } from '../../build/src/connectors/kafka/outgoing-batches.js';
import { MessageUnpacker } from '../../build/src/formats/messages/unpacker.js';

const WANTED = { name: 'clicks[0]', from: 0, to: Number.POSITIVE_INFINITY };

function batchAt(offset: number, messages: readonly { value: string; timeMs: number }[]): Buffer {
  const batch = batchOf(
    messages.map(({ value, timeMs }) => ({ value: Buffer.from(value), timeMs })),
    undefined,
    client.crc32c,
  );
  batch.writeBigInt64BE(BigInt(offset));
  return batch;
}

/** The text, the timestamp and the offset of each message. */
function messagesIn(batches: Buffer, endOffset: number, format = 'lines') {
  return stretchesOf({ batches, endOffset, aborted: [] }, WANTED, client).flatMap((stretch) => {
    const { text, envelopes } = new MessageUnpacker(1 << 20).unpack(
      stretch.batches,
      { ...stretch, dialect: { format } },
      { fields: {} },
    );
    const { ends, timesMs, offsets } = envelopes.columns;
    return Array.from(ends, (end, index) => [text.utf8(ends[index - 1] ?? 0, end - 1), timesMs[index], offsets[index]]);
  });
}

test('messages of any length and time come back, with their line breaks as spaces', () => {
  const unit = fc.constantFrom(...'aaaaaaaaaaaaaaaaaaaaaaaa é東\t\u000e\r\n');
  const value = fc.oneof(fc.string({ unit, minLength: 1 }), fc.string({ unit, minLength: 200, maxLength: 300 }));
  const messages = fc.array(fc.record({ value, timeMs: fc.integer({ min: -1, max: 2 ** 50 }) }), { minLength: 1 });
  const property = fc.property(messages, (sent) => {
    const lineOf = (text: string): string => text.replace(/^[\r\n]+|[\r\n]+$/g, '').replace(/[\r\n]/g, ' ');
    expect(messagesIn(batchAt(2 ** 40, sent), 2 ** 41)).toEqual(
      sent.map(({ value, timeMs }, index) => [lineOf(value), timeMs, 2 ** 40 + index]),
    );
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('no changed bit gives a message that was not sent', () => {
  const batches = Buffer.concat(
    [0, 2, 4].map((offset) =>
      batchAt(
        offset,
        ['a', 'b'].map((value) => ({ value, timeMs: 7 })),
      ),
    ),
  );
  const whole = messagesIn(batches, 6).map(([text, timeMs]) => [text, timeMs]);
  let refusedCount = 0;
  for (let bit = 0; bit < batches.length * 8; bit++) {
    const damaged = Buffer.from(batches);
    damaged[bit >> 3] ^= 1 << (bit & 7);
    const outcome = (() => {
      try {
        return messagesIn(damaged, 6).map(([text, timeMs]) => [text, timeMs]);
      } catch (error) {
        return error.message;
      }
    })();
    refusedCount += Number(typeof outcome === 'string');
    // A later batch that seems cut off is fetched again, and is then the first.
    expect(outcome).toEqual(
      typeof outcome === 'string'
        ? expect.stringMatching(/clicks\[0\].* damaged/)
        : whole.slice(0, Math.max(2, outcome.length)),
    );
  }
  expect(refusedCount).toBeGreaterThan(batches.length * 6);
});

test('a batch that the limit has cut off waits for the next fetch', () => {
  const [first, second] = [0, 1].map((offset) => batchAt(offset, [{ value: 'a', timeMs: 0 }]));
  for (let length = 0; length < second.length; length++)
    expect(messagesIn(Buffer.concat([first, second.subarray(0, length)]), 2)).toEqual([['a', 0, 0]]);
});

test('a batch that was written while the broker answered lies beyond the end that it names', () => {
  expect(messagesIn(batchAt(5, [{ value: 'a', timeMs: 0 }]), 5)).toEqual([['a', 0, 5]]);
});
