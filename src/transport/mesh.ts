import { assert } from '../errors.js';
import { copyOf } from './buffer-pool.js';
import { Doorbell } from './doorbell.js';
import { LinkReceiver, LinkSender } from './link.js';
import { capacityOf, createRing, RingReader, RingWriter, resetRing } from './ring.js';

const LARGEST_RING_BYTES = 2 << 20;
const RING_BUDGET_BYTES = 96 << 20;

/** One thread's share of the memory that joins all threads. Its own place in the lists of rings is empty. */
export interface MeshMemory {
  readonly self: number;
  readonly bells: readonly SharedArrayBuffer[];
  readonly outgoing: readonly (SharedArrayBuffer | undefined)[];
  readonly incoming: readonly (SharedArrayBuffer | undefined)[];
}

/** The number of rings grows with the square of the threads, so they share one budget. */
export function defaultRingBytes(threadCount: number): number {
  const share = RING_BUDGET_BYTES / (threadCount * (threadCount - 1));
  return Math.min(LARGEST_RING_BYTES, 2 ** Math.floor(Math.log2(share)));
}

/**
 * Rings of runs that are over. Shared memory is freed only when every thread that saw it has collected its garbage, which
 * a quiet thread rarely does, so many short runs would pile it up.
 */
const spareRings: WeakRef<SharedArrayBuffer>[] = [];

function takeRing(ringBytes: number): SharedArrayBuffer {
  for (let spare = spareRings.pop(); spare; spare = spareRings.pop()) {
    const ring = spare.deref();
    if (ring && capacityOf(ring) === ringBytes) return resetRing(ring);
  }
  return createRing(ringBytes);
}

/** Call only when no thread will touch the rings again. */
export function recycleMesh(memory: readonly MeshMemory[]): void {
  for (const { outgoing } of memory) for (const ring of outgoing) if (ring) spareRings.push(new WeakRef(ring));
}

/** Allocates a ring from every thread to every other. */
export function createMesh(threadCount: number, ringBytes: number): MeshMemory[] {
  const threads = Array.from({ length: threadCount }, (_, thread) => thread);
  const bells = threads.map(Doorbell.createMemory);
  const rings = threads.map((from) => threads.map((to) => (from === to ? undefined : takeRing(ringBytes))));
  return threads.map((self) => ({ self, bells, outgoing: rings[self], incoming: rings.map((row) => row[self]) }));
}

/**
 * One thread's links to all the others. Sending never waits and receiving is never refused, so threads cannot
 * deadlock on each other's rings. Whoever feeds the mesh must bound what is in flight.
 */
export class Mesh {
  readonly self: number;
  readonly bell: Doorbell;
  /** By thread. */
  readonly bells: readonly Doorbell[];
  readonly #senders: (LinkSender | undefined)[];
  readonly #receivers: LinkReceiver[];
  /** The senders that `flush` has anything to do for. */
  readonly #unflushed = new Set<LinkSender>();
  #receivedAtRings = Number.NaN;
  #peakFill = 0;

  constructor(
    memory: MeshMemory,
    private readonly onFrame: (sender: number, topic: number, frame: Uint8Array) => void,
  ) {
    const bells = memory.bells.map((bell) => new Doorbell(bell));
    this.self = memory.self;
    this.bells = bells;
    this.bell = bells[memory.self];
    this.#senders = memory.outgoing.map((ring, peer) => ring && new LinkSender(new RingWriter(ring), bells[peer]));
    this.#receivers = memory.incoming.flatMap((ring, peer) =>
      ring ? [new LinkReceiver(new RingReader(ring), bells[peer], (topic, frame) => onFrame(peer, topic, frame))] : [],
    );
  }

  /** How full the fullest ring into this thread has lately been, from 0 to 1. Each call halves what came before. */
  takePeakFill(): number {
    const peakFill = this.#peakFill;
    this.#peakFill /= 2;
    return peakFill;
  }

  /** Takes ownership of a frame borrowed from the buffer pool, and wakes its receiver. One to this thread arrives at once. */
  send(receiver: number, topic: number, frame: Uint8Array): void {
    this.#deliver(receiver, topic, frame, true);
  }

  /** As `send`, but the receiver finds the frame only when something else wakes it. */
  post(receiver: number, topic: number, frame: Uint8Array): void {
    this.#deliver(receiver, topic, frame, false);
  }

  /** As `send`, but the caller keeps the frame. */
  sendCopy(receiver: number, topic: number, frame: Uint8Array): void {
    if (receiver === this.self) this.onFrame(this.self, topic, copyOf(frame));
    else this.#senderTo(receiver).sendCopy(topic, frame);
  }

  /** Rings another thread's bell at the next `flush`, when it can see what has been sent to it. */
  wake(receiver: number): void {
    this.#senderTo(receiver).wake();
  }

  /** Hands over the frames that have arrived, if the bell has rung since the last call. */
  receive(): void {
    const { rings } = this.bell;
    if (rings === this.#receivedAtRings) return;
    this.#receivedAtRings = rings;
    const receivers = this.#receivers;
    for (let index = 0; index < receivers.length; index++)
      if (!receivers[index].ring.isEmpty) this.#drain(receivers[index]);
  }

  /** Lets the receivers see what has been sent, as far as there is room. The bell rings when there is more. */
  flush(): void {
    if (this.#unflushed.size === 0) return;
    for (const sender of this.#unflushed) {
      sender.flush();
      if (!sender.isShortOfRoom) this.#unflushed.delete(sender);
    }
  }

  #drain(receiver: LinkReceiver): void {
    this.#peakFill = Math.max(this.#peakFill, receiver.ring.fill);
    receiver.drain();
  }

  #deliver(receiver: number, topic: number, frame: Uint8Array, isUrgent: boolean): void {
    if (receiver === this.self) this.onFrame(this.self, topic, frame);
    else this.#senderTo(receiver).send(topic, frame, isUrgent);
  }

  #senderTo(receiver: number): LinkSender {
    const sender = this.#senders[receiver];
    assert(sender, 'frames go to threads that exist');
    this.#unflushed.add(sender);
    return sender;
  }
}
