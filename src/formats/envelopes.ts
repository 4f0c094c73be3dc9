import { SLACK_BYTES } from './bytes.js';

/*
 * Kafka tells things about a message that are not in its value. They travel as three doubles a message, in the same
 * frame as the values:
 *
 *   | values, each with a line feed | slack, to a multiple of 8 | end, time, offset | end, time, offset | ...
 *
 * `end` is the place after the message's line feed, counted in bytes from the start of the split.
 */
export const ENVELOPE_FIELDS = 3;
export const Envelope = { End: 0, Time: 1, Offset: 2 } as const;

/** Where the envelopes start in a frame with this many bytes of values. */
export function envelopesStartOf(valueBytes: number): number {
  return (valueBytes + SLACK_BYTES + 7) & ~7;
}

/** Where the envelope of the message that has the byte at `place` starts, or the length if that lies beyond them all. */
export function findEnvelope(envelopes: Float64Array, place: number): number {
  let [low, high] = [0, envelopes.length / ENVELOPE_FIELDS];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (envelopes[middle * ENVELOPE_FIELDS + Envelope.End] <= place) low = middle + 1;
    else high = middle;
  }
  return low * ENVELOPE_FIELDS;
}

/** The envelopes of one chunk. Valid for as long as its frame is. */
export class Envelopes {
  readonly #fields: Float64Array;

  /** The frame has the split's bytes from `from` up to `to`. */
  constructor(
    frame: Uint8Array,
    private readonly from: number,
    to: number,
  ) {
    const start = envelopesStartOf(to - from);
    this.#fields = new Float64Array(frame.buffer, frame.byteOffset + start, (frame.length - start) / 8);
  }

  /** The timestamps of the records that start at these rising places in the chunk. */
  timesOf(starts: Int32Array): Float64Array {
    const fields = this.#fields;
    const times = new Float64Array(starts.length);
    for (let row = 0, at = 0; row < starts.length; row++) {
      while (fields[at + Envelope.End] <= this.from + starts[row]) at += ENVELOPE_FIELDS;
      times[row] = fields[at + Envelope.Time];
    }
    return times;
  }

  /** The Kafka offset of the record that starts at this place in the chunk. */
  offsetOf(start: number): number {
    return this.#fields[findEnvelope(this.#fields, this.from + start) + Envelope.Offset];
  }
}
