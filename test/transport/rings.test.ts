import { Worker } from 'node:worker_threads';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Doorbell } from '../../src/transport/doorbell.js';
import { LinkReceiver } from '../../src/transport/link.js';
import { defaultRingBytes } from '../../src/transport/mesh.js';
import { pump } from '../../src/transport/pump.js';
import { createRing, RingReader, RingWriter } from '../../src/transport/ring.js';

describe('a ring', () => {
  test('takes what fits, shows it only once published, and has room only once released', () => {
    const memory = createRing(16);
    const [writer, reader] = [new RingWriter(memory), new RingReader(memory)];
    const bytes = Uint8Array.from({ length: 24 }, (_, at) => at);
    const received = new Uint8Array(24);
    expect(writer.tryWrite(bytes, 0)).toBe(16);
    expect(reader.tryRead(received, 0)).toBe(0);
    writer.publish();
    expect(reader.fill).toBe(1);
    expect(reader.tryRead(received, 0)).toBe(16);
    expect(writer.tryWrite(bytes, 16)).toBe(0);
    reader.release();
    expect(writer.tryWrite(bytes, 16)).toBe(8);
    writer.publish();
    expect(reader.tryRead(received, 16)).toBe(8);
    expect(received).toEqual(bytes);
  });

  test.each([
    ['from the start', 64, 0],
    ['across the signed overflow of its cursors', 16, 2 ** 31 - 1000],
    ['across the unsigned overflow of its cursors', 256, -1003],
  ])('carries frames larger than itself between threads, %s', async (_, capacityBytes, startCursor) => {
    const sizes = fc.sample(fc.oneof(fc.nat(40), fc.nat(900)), { seed: capacityBytes, numRuns: 600 });
    const [ring, writerBell, readerBell] = [
      createRing(capacityBytes, startCursor),
      Doorbell.createMemory(),
      Doorbell.createMemory(),
    ];
    const writer = new Worker('./test/support/ring-writer.mjs', {
      workerData: { ring, writerBell, readerBell, sizes },
    });
    onTestFinished(() => void writer.terminate());
    const frames = [];
    const receiver = new LinkReceiver(new RingReader(ring), new Doorbell(writerBell), (topic, frame) => {
      frames.push({ topic, size: frame.length, isIntact: frame.every((byte, at) => byte === (topic + at * 7) % 256) });
    });
    await pump(
      new Doorbell(readerBell),
      5,
      () => receiver.drain(),
      () => frames.length === sizes.length,
    );
    expect(frames).toEqual(sizes.map((size, topic) => ({ topic, size, isIntact: true })));
  });
});

test('a doorbell that has rung since it was read does not park', async () => {
  const bell = new Doorbell(Doorbell.createMemory());
  const seenRings = bell.rings;
  const parked = bell.waitForRing(seenRings);
  bell.ring();
  expect(await parked).toBe('ok');
  expect(bell.waitForRing(seenRings)).toBeUndefined();
});

test.each([1, 2, 8, 32, 128])('the rings of %i workers stay under 256 MB', (workers) => {
  expect(defaultRingBytes(workers + 1) * (workers + 1) * workers).toBeLessThan(256e6);
});
