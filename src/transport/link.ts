import { borrowBytes, copyOf, giveBack } from './buffer-pool.js';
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

const header = new Int32Array(2);
const headerBytes = new Uint8Array(header.buffer);

export class LinkSender {
  isShortOfRoom = false;
  /** What the ring has had no room for. */
  readonly #waiting = new Queue<Uint8Array>();
  #sentBytes = 0;
  #hasUnpublished = false;
  #isUrgent = false;

  constructor(
    readonly ring: RingWriter,
    private readonly receiverBell: Doorbell,
  ) {}

  /** Takes ownership of a borrowed frame. The receiver sees it once `flush` has found room for it, and is woken if it is urgent. */
  send(topic: number, frame: Uint8Array, isUrgent = true): void {
    this.#isUrgent ||= isUrgent;
    if (this.#writeWhole(topic, frame)) giveBack(frame);
    else this.#enqueue(frame);
  }

  /** As `send`, but the caller keeps the frame. */
  sendCopy(topic: number, frame: Uint8Array): void {
    this.#isUrgent = true;
    if (!this.#writeWhole(topic, frame)) this.#enqueue(copyOf(frame));
  }

  wake(): void {
    this.#isUrgent = this.#hasUnpublished = true;
  }

  /** Writes what fits and publishes it once. Returns whether that was anything. */
  flush(): boolean {
    const wasShortOfRoom = this.isShortOfRoom;
    if (wasShortOfRoom) this.#writeWaiting();
    if (!this.#hasUnpublished) return false;
    this.#hasUnpublished = false;
    this.ring.publish();
    if (this.#isUrgent || wasShortOfRoom) this.receiverBell.ring();
    this.#isUrgent = false;
    return true;
  }

  /** Returns false if there is no room, and then leaves the frame's header in `header`. */
  #writeWhole(topic: number, frame: Uint8Array): boolean {
    header[0] = frame.length;
    header[1] = topic;
    if (this.isShortOfRoom || this.ring.room < FRAME_HEADER_BYTES + frame.length) return false;
    this.ring.tryWrite(headerBytes, 0);
    this.ring.tryWrite(frame, 0);
    this.#hasUnpublished = true;
    return true;
  }

  #enqueue(frame: Uint8Array): void {
    this.#waiting.push(copyOf(headerBytes));
    this.#waiting.push(frame);
    this.isShortOfRoom = true;
    // The ring may be full of frames that the receiver has not been woken for.
    this.#hasUnpublished = true;
  }

  #writeWaiting(): void {
    // Asked before looking for room: a reader that frees some after the look is then sure to ring.
    this.ring.wantRoom(true);
    for (let bytes = this.#waiting.peek(); bytes; bytes = this.#waiting.peek()) {
      const written = this.ring.tryWrite(bytes, this.#sentBytes);
      this.#hasUnpublished ||= written > 0;
      this.#sentBytes += written;
      if (this.#sentBytes < bytes.length) return;
      this.#waiting.shift();
      this.#sentBytes = 0;
      giveBack(bytes);
    }
    this.ring.wantRoom(false);
    this.isShortOfRoom = false;
  }
}

export class LinkReceiver {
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
    this.ring.release();
    if (this.ring.isRoomWanted) this.senderBell.ring();
    return true;
  }
}
