/* Picks a bounded number of items out of any number, for a report to draw. */

/** Some items that came one after another. */
interface Stretch<Item> {
  readonly first: Item;
  /** The one with the highest score, if that is not the first. */
  peak: Item | undefined;
  peakScore: number;
}

/**
 * Cuts the items into stretches of equal length, and keeps two of each: the first, which makes an even sample, and the
 * one with the highest score, so that no outlier is lost. When the stretches become too many, it joins them in pairs.
 */
export class Selection<Item> {
  /** How many items a stretch has. */
  stride = 1;
  #stretches: Stretch<Item>[] = [];
  /** How many more the last stretch takes. */
  #roomCount = 0;

  /** It keeps from `capacity` stretches to twice as many. */
  constructor(private readonly capacity: number) {}

  get even(): Item[] {
    return this.#stretches.map(({ first }) => first);
  }

  /** None of these is among the even ones. */
  get peaks(): Item[] {
    return this.#stretches.flatMap(({ peak }) => peak ?? []);
  }

  /** Offers `count` items, and makes only those that it may keep. Without `scores` it has no peaks. */
  offer(count: number, make: (index: number) => Item, scores?: ArrayLike<number>): void {
    for (let from = 0; from < count; ) {
      if (this.#roomCount === 0) this.#begin(make(from), scores?.[from] ?? 0);
      const to = Math.min(count, from + this.#roomCount);
      const stretch = this.#stretches[this.#stretches.length - 1];
      let peakIndex = -1;
      for (let index = from; scores && index < to; index++) {
        if (!(scores[index] > stretch.peakScore)) continue;
        stretch.peakScore = scores[index];
        peakIndex = index;
      }
      if (peakIndex >= 0) stretch.peak = make(peakIndex);
      this.#roomCount -= to - from;
      from = to;
    }
  }

  #begin(first: Item, score: number): void {
    const stretches = this.#stretches;
    if (stretches.length === this.capacity * 2) {
      this.#stretches = Array.from({ length: this.capacity }, (_, pair) =>
        joined(stretches[pair * 2], stretches[pair * 2 + 1]),
      );
      this.stride *= 2;
    }
    this.#stretches.push({ first, peak: undefined, peakScore: score });
    this.#roomCount = this.stride;
  }
}

function joined<Item>(earlier: Stretch<Item>, later: Stretch<Item>): Stretch<Item> {
  return later.peakScore > earlier.peakScore
    ? { first: earlier.first, peak: later.peak ?? later.first, peakScore: later.peakScore }
    : earlier;
}
