import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { gunzipped } from '../../src/connectors/gunzip.js';

async function* inBlocks(bytes, blockBytes) {
  for (let at = 0; at < bytes.length; at += blockBytes) yield bytes.subarray(at, at + blockBytes);
}

async function unpack(blocks) {
  const parts = [];
  for await (const part of gunzipped(blocks)) parts.push(part);
  return Buffer.concat(parts).toString();
}

test('every member is unpacked, wherever zeros and the ends of blocks fall', async () => {
  const member = fc.record({
    text: fc.tuple(fc.string(), fc.constantFrom(1, 40_000)).map(([text, count]) => text.repeat(count)),
    zeroCount: fc.constantFrom(0, 1, 2, 100),
  });
  await fc.assert(
    fc.asyncProperty(fc.array(member, { maxLength: 4 }), fc.constantFrom(1, 7, 20, 1 << 16), async (members, size) => {
      const packed = Buffer.concat(members.flatMap(({ text, zeroCount }) => [gzipSync(text), Buffer.alloc(zeroCount)]));
      expect(await unpack(inBlocks(packed, size))).toBe(members.map(({ text }) => text).join(''));
    }),
    { seed: 1, numRuns: 60 },
  );
});

test.each([
  ['plain text', Buffer.from('b,2\n'), /incorrect header/],
  ['a member that is cut off', gzipSync('b,2\n').subarray(0, -9), /unexpected end/],
])('%s after the zeros is an error', async (_, rest, message) => {
  const packed = Buffer.concat([gzipSync('a,1\n'), Buffer.alloc(9), rest]);
  await expect(unpack(inBlocks(packed, 1 << 16))).rejects.toThrow(message);
});

test('a failure of the source reaches the reader', async () => {
  async function* failing() {
    yield gzipSync('a,1\n');
    throw new Error('the disk is gone');
  }
  await expect(unpack(failing())).rejects.toThrow('the disk is gone');
});

test('a reader that leaves early closes the source', async () => {
  let markClosed = () => {};
  const closed = new Promise((resolve) => {
    markClosed = resolve;
  });
  async function* endless() {
    try {
      for (;;) yield gzipSync('a,1\n');
    } finally {
      markClosed('closed');
    }
  }
  for await (const _ of gunzipped(endless())) break;
  await expect(closed).resolves.toBe('closed');
});
