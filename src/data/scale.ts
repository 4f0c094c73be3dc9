/*
 * Guesses how many bytes objects take, for whatever must hold a bounded amount of them without packing them. A guess
 * only decides where a piece ends, and never changes an answer.
 */

/** What any value takes: its place in its holder, and a header. */
const BYTES_PER_VALUE = 16;
/** Weighing an object costs about as much as making ten, so most are taken to be like the last that was weighed. */
const OBJECTS_PER_WEIGHING = 31;
/** An array of more is weighed every time: the lists of different keys can be nothing alike. */
const SHORT_ARRAY_LENGTH = 64;
/** This also ends the walk through a cycle. */
const MOST_PARTS = 256;

/** For the values that come from one place in a job. */
export class Scale {
  #lastBytes = 0;
  #untilWeighing = 0;

  bytesOf(value: unknown): number {
    if (typeof value !== 'object' || value === null) return ownBytesOf(value);
    if (Array.isArray(value) && value.length > SHORT_ARRAY_LENGTH) return weigh(value);
    if (--this.#untilWeighing < 0) {
      this.#untilWeighing = OBJECTS_PER_WEIGHING - 1;
      this.#lastBytes = weigh(value);
    }
    return this.#lastBytes;
  }
}

function ownBytesOf(value: unknown): number {
  if (typeof value === 'string') return BYTES_PER_VALUE + value.length;
  return BYTES_PER_VALUE + (ArrayBuffer.isView(value) || value instanceof ArrayBuffer ? value.byteLength : 0);
}

function weigh(whole: object): number {
  /** Each stands for `count` like it. */
  const parts: { readonly value: unknown; readonly count: number }[] = [{ value: whole, count: 1 }];
  const seen = new Set<unknown>();
  let bytes = 0;
  for (const { value, count } of parts) {
    bytes += count * ownBytesOf(value);
    if (typeof value !== 'object' || value === null || seen.has(value) || parts.length >= MOST_PARTS) continue;
    seen.add(value);
    const { samples, size } = samplesOf(value);
    for (const sample of samples) parts.push({ value: sample, count: (count * size) / samples.length });
  }
  return bytes;
}

/** Some of the values that it holds, and how many those are in all. */
function samplesOf(holder: object): { readonly samples: readonly unknown[]; readonly size: number } {
  if (ArrayBuffer.isView(holder)) return { samples: [], size: 0 };
  if (Array.isArray(holder)) return { samples: holder.slice(0, 4), size: holder.length };
  if (holder instanceof Map || holder instanceof Set)
    return { samples: [holder[Symbol.iterator]().next().value], size: holder.size };
  const names = Object.keys(holder);
  // By way of descriptors, so that no getter of the user's is called an extra time.
  const samples = names.slice(0, MOST_PARTS).map((name) => Object.getOwnPropertyDescriptor(holder, name)?.value);
  return { samples, size: names.length };
}
