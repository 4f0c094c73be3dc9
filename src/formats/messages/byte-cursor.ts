/* Reads the integers of varying length that Kafka's messages and Avro's values are made of. */

/** From here on, the next seven bits of an integer might not fit a double. */
const LARGEST_EXACT_WEIGHT = 2 ** 42;
const MOST_BITS = 70n;

/** A place in some bytes. Reading beyond `end` throws a `RangeError`. */
export class ByteCursor {
  readonly view: DataView;

  constructor(
    readonly bytes: Buffer,
    public at: number,
    public end: number,
  ) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  /** Moves to other bytes of the same buffer. */
  over(from: number, to: number): this {
    this.at = from;
    this.end = to;
    return this;
  }

  /**
   * Each byte holds seven bits, the lowest first, and its top bit says that another follows. The lowest bit of all is the
   * sign. The result is a bigint only if it is too large for a double.
   */
  readLong(): number | bigint {
    const start = this.at;
    const first = this.bytes[this.skip(1)];
    if (first < 0x80) return (first >>> 1) ^ -(first & 1);
    let size = (first & 0x7f) >>> 1;
    for (let weight = 64; weight <= LARGEST_EXACT_WEIGHT; weight *= 128) {
      const byte = this.bytes[this.skip(1)];
      size += (byte & 0x7f) * weight;
      if (byte < 0x80) return first & 1 ? -size - 1 : size;
    }
    this.at = start;
    return this.#readHugeLong();
  }

  /** For a length, a count or the like, which no bigint could be. */
  readNumber(): number {
    const value = this.readLong();
    return typeof value === 'number' ? value : Number(value);
  }

  /** Returns where the skipped bytes start. */
  skip(byteCount: number): number {
    const start = this.at;
    if (byteCount < 0 || start + byteCount > this.end) throw new RangeError('it ends too soon');
    this.at = start + byteCount;
    return start;
  }

  #readHugeLong(): number | bigint {
    let bits = 0n;
    for (let shift = 0n, byte = 0x80; byte >= 0x80; shift += 7n) {
      if (shift === MOST_BITS) throw new RangeError('it has an integer of more than 64 bits');
      byte = this.bytes[this.skip(1)];
      bits |= BigInt(byte & 0x7f) << shift;
    }
    const value = (bits >> 1n) ^ -(bits & 1n);
    return Number.isSafeInteger(Number(value)) ? Number(value) : value;
  }
}
