/*
 * Decides when a shape gets code of its own. Until then one loop serves all shapes. Generated code is several times as
 * fast as that loop once V8 has optimised it, but slower before. So it is a loss for input with a thousand shapes, as ten
 * optional fields give, each of which comes too rarely to get that far.
 */

const TRIAL_USES = 64;
/** A shape is compiled once it makes up this share of all that goes through loops for as long as a trial lasts. */
const LEAST_SHARE = 1 / 32;
/** So is a rarer one in the end. */
const MOST_USES = TRIAL_USES * 512;

let usesOfAll = 0;

/** Counts the uses of one shape for one purpose. */
export class WarmUp {
  #uses = 0;
  #usesOfAllAtTrial = 0;
  #isOver = false;

  /** Counts a use. Returns true once, when the code should be generated. */
  endsWithUse(): boolean {
    if (this.#isOver) return false;
    usesOfAll++;
    if (++this.#uses % TRIAL_USES === 1) this.#usesOfAllAtTrial = usesOfAll;
    if (this.#uses % TRIAL_USES !== 0) return false;
    this.#isOver = this.#uses === MOST_USES || TRIAL_USES >= (usesOfAll - this.#usesOfAllAtTrial) * LEAST_SHARE;
    return this.#isOver;
  }

  /** An empty object, to be filled with the shape's fields. */
  createObject(): Record<string, unknown> {
    const object = {};
    if (HAS_SLOW_SPREADS && !this.#isOver && this.#uses < TRIAL_USES) Marked.mark(object);
    return object;
  }
}

/**
 * In Node 20, `{ ...record, more: 1 }` gives each result a hidden class of its own, which costs microseconds there and
 * wherever the result is read. A spread that has once met an object with a private field copies field by field from then
 * on, which is several times faster in all. So a shape's first few objects get such a field, which nothing else can see.
 */
const HAS_SLOW_SPREADS = Number.parseInt(process.versions.v8, 10) < 12;

class Adopter {
  constructor(object: object) {
    // biome-ignore lint/correctness/noConstructorReturn: a subclass then adds its fields to the object
    return object;
  }
}

class Marked extends Adopter {
  readonly #mark = true;

  static mark(object: object): boolean {
    return new Marked(object).#mark;
  }
}
