/* One reading of a part's content. It waits at the end for more, until another part of the log has lines to be read. */

import { fitsFingerprint } from '../fingerprint.js';
import { FileGone } from '../open-file.js';
import type { Log, Offer, Part } from './log.js';
import { contentBytesOf, isCutOff, type Sighting, unpacked } from './sighting.js';

/** What a pass needs of whoever has it read. */
export interface PassOwner {
  readonly log: Log;
  /** The most to read at once. */
  readonly blockBytes: number;
  /** Whether to end with what is on offer. */
  readonly isFinishing: boolean;
  warn(message: string): void;
}

const FIRST_BLOCK_BYTES = 1 << 15;

export class Pass implements AsyncIterable<Uint8Array> {
  /** Set if it has ended because the part is complete: the file in which it did. */
  completed: Sighting | undefined;
  isStopped = false;
  #hasEnded = false;

  constructor(
    private readonly owner: PassOwner,
    private readonly part: Part,
    /** In the content. */
    private at: number,
  ) {}

  /** Whether it has ended though more of the part may come. */
  get isBrokenOff(): boolean {
    return this.#hasEnded && !this.completed;
  }

  stop(): void {
    this.isStopped = true;
    this.owner.log.wake();
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Uint8Array, void> {
    const { part, owner } = this;
    const { log } = owner;
    const from = this.at;
    for (let offer = part.offer; offer && this.#mayGoOn; offer = part.offer) {
      const { sighting } = offer;
      if (sighting.isPacked) {
        yield* this.#unpack(offer);
        break;
      }
      if (this.at < contentBytesOf(sighting)) {
        const length = Math.min(owner.blockBytes, Math.max(FIRST_BLOCK_BYTES, this.at - from));
        const block = await this.#read(sighting, sighting.holeBytes + this.at, length).catch(nothingIfGone);
        if (block) yield this.#take(block);
        // The next look will tell where the part has gone.
        else if (offer === part.offer && !this.isStopped) await log.news();
        continue;
      }
      part.exhausted = offer;
      if (offer.isComplete) this.completed = sighting;
      if (offer.isComplete || owner.isFinishing || !this.#mayGoOn) break;
      await log.news();
    }
    this.#hasEnded = true;
  }

  get #mayGoOn(): boolean {
    return !this.isStopped && (this.owner.log.firstUnread ?? this.part) === this.part;
  }

  #take(block: Uint8Array): Uint8Array {
    this.at += block.length;
    this.part.takenBytes = Math.max(this.part.takenBytes, this.at);
    return block;
  }

  /** Throws `FileGone` unless the file had the part both before and after the read. */
  async #read(sighting: Sighting, from: number, mostBytes: number): Promise<Buffer> {
    const { file, sizeBytes } = sighting;
    const to = Math.min(sizeBytes, from + mostBytes);
    const block = await file.read(from, to);
    if (block.length === to - from && (await fitsFingerprint((start, end) => file.read(start, end), sighting)))
      return block;
    throw new FileGone(file.path);
  }

  /** A gzipped file can only be read from its start. */
  async *#unpack(offer: Offer): AsyncGenerator<Uint8Array, void> {
    const { part, owner } = this;
    const { sighting } = offer;
    let unpackedBytes = 0;
    try {
      for await (const block of unpacked((from, to) => this.#read(sighting, from, to - from), sighting.sizeBytes)) {
        if (this.isStopped) return;
        unpackedBytes += block.length;
        if (unpackedBytes > this.at) yield this.#take(block.subarray(block.length - (unpackedBytes - this.at)));
      }
      this.completed = sighting;
    } catch (error) {
      if (!isCutOff(error)) {
        nothingIfGone(error);
        if (offer === part.offer && !this.isStopped) await owner.log.news();
        return;
      }
      if (part.isSettled)
        owner.warn(`${part.path} is cut off, so its last lines are not read until the rest has come.`);
    }
    if (!this.isStopped) part.exhausted = offer;
  }
}

function nothingIfGone(error: unknown): undefined {
  if (error instanceof FileGone) return undefined;
  throw error;
}
