/*
 * Remembers where the texts that a loop has just made lie in packed form. Most texts that functions return, keys above
 * all, are ones that they were given, and copying their words is much faster than reading their characters.
 */

/** Texts are filed by their length, which is at hand without reading them. */
const SLOTS = 32;
export const NOT_RECENT = -1;

export class RecentTexts {
  readonly #texts: string[] = new Array(SLOTS).fill('');
  readonly #places: number[] = new Array(SLOTS).fill(NOT_RECENT);

  constructor(readonly words: Int32Array) {}

  /** `at` is the index of the header of the text, which is Latin-1. */
  note(text: string, length: number, at: number): void {
    this.#texts[length & (SLOTS - 1)] = text;
    this.#places[length & (SLOTS - 1)] = at;
  }

  /** The index of the text's header, or NOT_RECENT. */
  find(text: string): number {
    const slot = text.length & (SLOTS - 1);
    return this.#texts[slot] === text ? this.#places[slot] : NOT_RECENT;
  }
}

const NONE = new RecentTexts(new Int32Array(0));

/** Those of the loop that is running on this thread. */
export const recent = { texts: NONE };

/** Remembers the texts that are made from `words` while `run` runs. The words must not change meanwhile. */
export function rememberingTexts<Result>(words: Int32Array, run: () => Result): Result {
  // A young object, since storing a new string in an old one would cost a note to the garbage collector.
  recent.texts = new RecentTexts(words);
  try {
    return run();
  } finally {
    recent.texts = NONE;
  }
}
