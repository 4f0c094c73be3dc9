/** Up to here a loop is faster than making a view to copy from. */
const LONGEST_LOOPED_COPY = 64;

/** A growing buffer. Callers `reserve`, and then write to `bytes` or `view` at `length` themselves. */
export class ByteWriter {
  bytes = Buffer.allocUnsafeSlow(256);
  view = new DataView(this.bytes.buffer);
  length = 0;

  reserve(byteCount: number): void {
    if (this.length + byteCount > this.bytes.length) this.#grow(this.length + byteCount);
  }

  writeByte(byte: number): void {
    this.reserve(1);
    this.bytes[this.length++] = byte;
  }

  writeBytes(bytes: Uint8Array): void {
    this.reserve(bytes.length);
    this.bytes.set(bytes, this.length);
    this.length += bytes.length;
  }

  writeRange(source: Uint8Array, from: number, to: number): void {
    if (to - from > LONGEST_LOOPED_COPY) {
      this.writeBytes(source.subarray(from, to));
      return;
    }
    this.reserve(to - from);
    const { bytes } = this;
    let end = this.length;
    for (let at = from; at < to; at++) bytes[end++] = source[at];
    this.length = end;
  }

  writeUtf8(text: string): void {
    this.reserve(text.length * 3);
    this.length += this.bytes.write(text, this.length);
  }

  /** Clears the buffer and returns what it held, which is valid until the next write. */
  take(): Uint8Array {
    const bytes = new Uint8Array(this.bytes.buffer, 0, this.length);
    this.length = 0;
    return bytes;
  }

  #grow(byteCount: number): void {
    const longer = Buffer.allocUnsafeSlow(Math.max(byteCount, this.bytes.length * 2));
    this.bytes.copy(longer, 0, 0, this.length);
    this.bytes = longer;
    this.view = new DataView(longer.buffer);
  }
}
