import { borrowBytes, giveBack } from './buffer-pool.js';
import type { Doorbell } from './doorbell.js';
import { Queue } from './queue.js';
import type { RingReader, RingWriter } from './ring.js';

/*
 * A link carries frames of any size over a ring, in pieces when they are larger than the room there is.
 *
 *   | byte length: int32 | topic: int32 | bytes ... |
 *
 * Copies to and from shared memory go a word at a time only when both ends are aligned, so senders make lengths
 * multiples of 8. Others work too, more slowly.
 */
const FRAME_HEADER_BYTES = 8;

/** Takes ownership of the frame, which is borrowed from the buffer pool. */
export type FrameHandler = (topic: number, frame: Uint8Array) => void;

export class LinkSender {
  readonly #waiting = new Queue<Uint8Array>();
  #sentBytes = 0;

  constructor(
    readonly ring: RingWriter,
    private readonly receiverBell: Doorbell,
  ) {}

  /** Takes ownership of a borrowed frame. It stays here until `flush` finds room for it. */
  send(topic: number, frame: Uint8Array): void {
    const header = borrowBytes(FRAME_HEADER_BYTES);
    const fields = new Int32Array(header.buffer, 0, 2);
    fields[0] = frame.length;
    fields[1] = topic;
    this.#waiting.push(header);
    this.#waiting.push(frame);
  }

  /** Writes what fits and publishes it once. Returns whether that was anything. */
  flush(): boolean {
    if (this.#waiting.length === 0) return false;
    // Asked before looking for room: a reader that frees some after the look is then sure to ring.
    this.ring.wantRoom(true);
    let movedBytes = 0;
    for (let bytes = this.#waiting.peek(); bytes; bytes = this.#waiting.peek()) {
      const written = this.ring.tryWrite(bytes, this.#sentBytes);
      movedBytes += written;
      this.#sentBytes += written;
      if (this.#sentBytes < bytes.length) break;
      this.#waiting.shift();
      this.#sentBytes = 0;
      giveBack(bytes);
    }
    if (this.#waiting.length === 0) this.ring.wantRoom(false);
    if (movedBytes === 0) return false;
    this.ring.publish();
    this.receiverBell.ring();
    return true;
  }
}

export class LinkReceiver {
  /** The highest share of the ring that `drain` has found in use. Whoever reads this may lower it. */
  peakFill = 0;
  readonly #fields = new Int32Array(2);
  readonly #header = new Uint8Array(this.#fields.buffer);
  #filling: Uint8Array = this.#header;
  #filledBytes = 0;

  constructor(
    readonly ring: RingReader,
    private readonly senderBell: Doorbell,
    private readonly onFrame: FrameHandler,
  ) {}

  /** Empties the ring, and hands over each frame that is then whole. Returns whether it held anything. */
  drain(): boolean {
    let movedBytes = 0;
    for (;;) {
      const read = this.ring.tryRead(this.#filling, this.#filledBytes);
      movedBytes += read;
      this.#filledBytes += read;
      if (this.#filledBytes < this.#filling.length) break;
      const whole = this.#filling;
      this.#filledBytes = 0;
      this.#filling = whole === this.#header ? borrowBytes(this.#fields[0]) : this.#header;
      if (whole !== this.#header) this.onFrame(this.#fields[1], whole);
    }
    if (movedBytes === 0) return false;
    this.peakFill = Math.max(this.peakFill, this.ring.fill);
    this.ring.release();
    if (this.ring.isRoomWanted) this.senderBell.ring();
    return true;
  }
}
