/* What a chunk of Kafka's messages knows about each of them, besides the text that it has as its line. */

export const NO_BRACE = -1;

/** By the message's index in the chunk. */
export interface EnvelopeColumns {
  /** The place after each message's line feed. */
  readonly ends: Int32Array;
  /** Where the closing brace of a JSON value has given way to added fields, or `NO_BRACE`. */
  readonly braces: Int32Array;
  readonly timesMs: Float64Array;
  readonly offsets: Float64Array;
  /** In rising order: the messages that the kernels must not read, since they are not simply one line of text. */
  readonly irregulars: readonly number[];
  /** Why a message could not be made text. */
  readonly faults: ReadonlyMap<number, string>;
  /** As JSON objects. Where the values are JSON themselves, they have these fields in them instead, and this is empty. */
  readonly addedFields: readonly string[];
  /** The messages that have only those fields. */
  readonly tombstones: ReadonlySet<number>;
}

export class Envelopes {
  constructor(readonly columns: EnvelopeColumns) {}

  /** Of the message that has the byte at this place in the chunk. */
  indexAt(place: number): number {
    return countUpTo(this.columns.ends, place);
  }

  /** The Kafka offset of the message at this place, unless that is the chunk's end. */
  offsetAt(place: number): number | undefined {
    return this.columns.offsets[this.indexAt(place)];
  }

  /** How many messages from this place on are each one line of text. */
  countRegularFrom(place: number): number {
    const { irregulars, ends } = this.columns;
    const index = this.indexAt(place);
    return (irregulars[countUpTo(irregulars, index - 1)] ?? ends.length) - index;
  }

  /** The timestamps of the records that start at these rising places. */
  timesOf(starts: Int32Array): Float64Array {
    const { ends, timesMs } = this.columns;
    if (starts.length === timesMs.length) return timesMs;
    let index = 0;
    return Float64Array.from(starts, (start) => {
      while (ends[index] <= start) index++;
      return timesMs[index];
    });
  }
}

/** How many of the rising numbers are at most `limit`. */
function countUpTo(numbers: ArrayLike<number>, limit: number): number {
  let [low, high] = [0, numbers.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (numbers[middle] <= limit) low = middle + 1;
    else high = middle;
  }
  return low;
}
