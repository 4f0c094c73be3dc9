// The writing thread of the link test: it sends numbered frames of seeded sizes, and parks when the ring is full.
import { workerData } from 'node:worker_threads';
import { borrowBytes } from '../../build/src/transport/buffer-pool.js';
import { Doorbell } from '../../build/src/transport/doorbell.js';
import { LinkSender } from '../../build/src/transport/link.js';
import { RingWriter } from '../../build/src/transport/ring.js';

const { ring, writerBell, readerBell, sizes } = workerData;
const sender = new LinkSender(new RingWriter(ring), new Doorbell(readerBell));
for (const [topic, size] of sizes.entries()) {
  const frame = borrowBytes(size);
  for (let at = 0; at < size; at++) frame[at] = topic + at * 7;
  sender.send(topic, frame);
}
// The test ends this thread once it has everything. A lost wake-up would leave both sides parked.
const bell = new Doorbell(writerBell);
for (;;) {
  const seenRings = bell.rings;
  if (!sender.flush()) Atomics.wait(new Int32Array(writerBell), 0, seenRings);
}
