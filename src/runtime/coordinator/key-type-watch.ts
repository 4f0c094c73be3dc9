/* Warns of a join, a co-group or a connect whose sides have keys of different types, which never match. */

import type { Key } from '../../data/keys.js';
import { quoteValue } from '../../data/quote-value.js';
import type { Warn } from '../../notices.js';
import { labelOf, type Plan } from '../../plan/plan.js';
import type { KeyTypeSighting } from '../protocol.js';

/** By type, a key that has it. */
type Examples = Map<string, Key>;
type Sides = readonly [left: Examples, right: Examples];

export class KeyTypeWatch {
  /** By node. */
  readonly #sides = new Map<number, Sides>();
  /** Those of epochs that some worker has not finished, which may still bring other types. */
  #waiting: KeyTypeSighting[] = [];

  constructor(
    private readonly plan: Plan,
    private readonly warn: Warn,
  ) {}

  add(sighting: KeyTypeSighting): void {
    this.#waiting.push(sighting);
  }

  /** Warns if the sides have had no type in common in the first `epochCount` epochs. */
  check(epochCount: number): void {
    if (this.#waiting.length === 0) return;
    for (const { node, input, keyType, key } of this.#waiting.filter(({ epoch }) => epoch < epochCount)) {
      const sides = this.#sides.get(node) ?? [new Map(), new Map()];
      this.#sides.set(node, sides);
      if (!sides[input].has(keyType)) sides[input].set(keyType, key);
    }
    this.#waiting = this.#waiting.filter(({ epoch }) => epoch >= epochCount);
    for (const [node, [left, right]] of this.#sides) {
      if (left.size === 0 || right.size === 0 || [...left.keys()].some((type) => right.has(type))) continue;
      this.#warnOf(node, [...left.values()][0], [...right.values()][0]);
    }
  }

  /** Only at the end is it known that a side with both numbers and numerals has met one that has only one of the two. */
  checkAtEnd(): void {
    for (const [node, sides] of this.#sides) {
      if (sides.every((side) => side.has('string') && side.has('number'))) continue;
      for (const [input, side] of sides.entries()) {
        const [text, number] = [side.get('string'), sides[1 - input].get('number')];
        if (number === undefined || !isNumeral(text)) continue;
        this.#warnOf(node, input === 0 ? text : number, input === 0 ? number : text);
      }
    }
  }

  #warnOf(node: number, left: Key, right: Key): void {
    const subject = `The sides of "${labelOf(this.plan, node)}" have keys of different types`;
    const partCountOf = (key: Key): number => (typeof key === 'object' ? key.length : 0);
    const cure =
      partCountOf(left) === partCountOf(right)
        ? "Name the key's column in the numbers option of read(), or convert it in a key function, as in keyBy((record) => String(record.id))"
        : 'Key both sides by one field, or both by lists of as many fields';
    this.warn({
      topic: subject,
      text: `${subject}, such as ${quoteValue(left)} on the left and ${quoteValue(right)} on the right, and those never match. ${cure}.`,
    });
  }
}

function isNumeral(key: Key | undefined): key is string {
  return typeof key === 'string' && key.trim() !== '' && Number.isFinite(Number(key));
}
