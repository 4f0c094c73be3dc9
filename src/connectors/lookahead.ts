import { clearTimeout, setTimeout } from 'node:timers';
import { ByteWriter } from '../data/byte-writer.js';

export type Blocks = AsyncIterable<Uint8Array>;

/** Shows the first bytes of a stream without using them up. */
export class Lookahead {
  hasEnded = false;
  readonly #source: AsyncIterator<Uint8Array>;
  readonly #seen = new ByteWriter();
  /** A read that was given up on is still under way. */
  #pending: Promise<IteratorResult<Uint8Array>> | undefined;

  constructor(blocks: Blocks) {
    this.#source = blocks[Symbol.asyncIterator]();
  }

  /** Valid until the next call. */
  get bytes(): Buffer {
    return this.#seen.bytes.subarray(0, this.#seen.length);
  }

  /** Waits for another block or the end. Returns false if that takes longer than `patienceMs`. */
  async more(patienceMs?: number): Promise<boolean> {
    let timer: NodeJS.Timeout | undefined;
    const impatience = new Promise<undefined>((giveUp) => {
      if (patienceMs !== undefined) timer = setTimeout(() => giveUp(undefined), patienceMs);
    });
    this.#pending ??= this.#source.next();
    const next = await Promise.race([this.#pending, impatience]).finally(() => clearTimeout(timer));
    if (!next) return false;
    this.#pending = undefined;
    if (next.done) this.hasEnded = true;
    else this.#seen.writeBytes(next.value);
    return true;
  }

  /** Waits until the bytes pass the test, or there are no more. */
  async until(isEnough: (bytes: Buffer) => boolean): Promise<Buffer> {
    while (!this.hasEnded && !isEnough(this.bytes)) await this.more();
    return this.bytes;
  }

  drop(byteCount: number): void {
    this.#seen.bytes.copyWithin(0, byteCount, this.#seen.length);
    this.#seen.length -= byteCount;
  }

  /** All of the stream, from its first byte that has not been dropped. */
  async *blocks(): AsyncGenerator<Uint8Array, void> {
    try {
      if (this.#seen.length > 0) yield this.#seen.take();
      for (let next = await (this.#pending ?? this.#source.next()); !next.done; next = await this.#source.next())
        yield next.value;
    } finally {
      this.close();
    }
  }

  close(): void {
    this.#source.return?.().catch(() => {});
  }
}
