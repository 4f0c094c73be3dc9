import type { Gunzip } from 'node:zlib';
import type { Blocks } from './lookahead.js';

const CHUNK_BYTES = 1 << 16;

/**
 * Unpacks every member of a gzip stream. zlib takes a zero after a member for the end, but a crash or a block device
 * leaves zeros between members too, so a new unpacker starts wherever they stop.
 */
export async function* gunzipped(blocks: Blocks): AsyncGenerator<Uint8Array, void> {
  const { createGunzip } = await import('node:zlib');
  const input = new PackedInput(blocks[Symbol.asyncIterator]());
  try {
    while (await input.skipZeros()) yield* input.unpack(createGunzip({ chunkSize: CHUNK_BYTES }));
  } finally {
    input.close();
  }
}

/** Hands out one block at a time, so that what an unpacker leaves is always the end of that block. */
class PackedInput {
  #block: Uint8Array = new Uint8Array();
  /** How much the current unpacker has been given, the whole of `#block` included. */
  #givenBytes = 0;
  /** The next block is read while this one is unpacked. */
  #ahead: Promise<IteratorResult<Uint8Array>> | undefined;

  constructor(private readonly source: AsyncIterator<Uint8Array>) {}

  /** Returns whether anything follows them. */
  async skipZeros(): Promise<boolean> {
    do {
      const start = this.#block.findIndex((byte) => byte !== 0);
      if (start < 0) continue;
      this.#block = this.#block.subarray(start);
      return true;
    } while (await this.#advance());
    return false;
  }

  async *unpack(gunzip: Gunzip): AsyncGenerator<Uint8Array, void> {
    this.#givenBytes = 0;
    // Not awaited, since an unpacker that stops early may never answer its last write.
    this.#feed(gunzip).catch((error: Error) => gunzip.destroy(error));
    yield* gunzip;
    const leftBytes = this.#givenBytes - gunzip.bytesWritten;
    this.#block = this.#block.subarray(this.#block.length - leftBytes);
  }

  close(): void {
    this.source.return?.().catch(() => {});
  }

  async #feed(gunzip: Gunzip): Promise<void> {
    do {
      this.#givenBytes += this.#block.length;
      await new Promise((written) => gunzip.write(this.#block, written));
      if (gunzip.destroyed || gunzip.bytesWritten < this.#givenBytes) return;
    } while (await this.#advance());
    gunzip.end();
  }

  async #advance(): Promise<boolean> {
    const next = await (this.#ahead ?? this.source.next());
    if (next.done) return false;
    this.#block = next.value;
    this.#ahead = this.source.next();
    // A failure counts once that block is needed.
    this.#ahead.catch(() => {});
    return true;
  }
}
