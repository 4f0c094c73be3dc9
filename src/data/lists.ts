/** A longer copy of `array` with room for `length` items, or `array` itself if it has that. New items are 0. */
export function withRoom(array: Float64Array, length: number): Float64Array;
export function withRoom(array: Int32Array, length: number): Int32Array;
export function withRoom(array: Float64Array | Int32Array, length: number): Float64Array | Int32Array {
  if (length <= array.length) return array;
  const capacity = Math.max(length, Math.ceil(array.length * 1.5));
  const longer = array instanceof Int32Array ? new Int32Array(capacity) : new Float64Array(capacity);
  longer.set(array);
  return longer;
}

/** A growing array of numbers that keeps its memory when it is cleared. */
export class Float64List {
  items: Float64Array = new Float64Array(8);
  length = 0;
  /** V8 takes a typed array's own length for a double, and converting that costs more than the rest of `push`. */
  #capacity = this.items.length;

  push(item: number): void {
    if (this.length === this.#capacity) this.#grow(this.length * 2);
    this.items[this.length++] = item;
  }

  pushAll(items: Float64Array): void {
    const start = this.extend(items.length);
    this.items.set(items, start);
  }

  pushRepeated(item: number, count: number): void {
    const start = this.extend(count);
    // Calling `fill` costs as much as a loop over a few dozen.
    if (count > 32) this.items.fill(item, start, start + count);
    else for (let index = start; index < start + count; index++) this.items[index] = item;
  }

  /** Adds `count` items of unknown value, and returns the index of the first. */
  extend(count: number): number {
    const start = this.length;
    this.length += count;
    if (this.length > this.#capacity) this.#grow(this.length);
    return start;
  }

  /** Clears the list and returns what it held, which is valid until the next item is added. */
  take(): Float64Array {
    const items = this.items.subarray(0, this.length);
    this.length = 0;
    return items;
  }

  #grow(length: number): void {
    this.items = withRoom(this.items, length);
    this.#capacity = this.items.length;
  }
}

/** As `Float64List`. They are two classes so that each stays monomorphic on the hot path. */
export class Int32List {
  items: Int32Array = new Int32Array(16);
  length = 0;
  #capacity = this.items.length;

  push(item: number): void {
    if (this.length === this.#capacity) this.#grow(this.length * 2);
    this.items[this.length++] = item;
  }

  pushAll(items: Int32Array): void {
    this.#grow(this.length + items.length);
    this.items.set(items, this.length);
    this.length += items.length;
  }

  pop(): number {
    return this.items[--this.length];
  }

  take(): Int32Array {
    const items = this.items.subarray(0, this.length);
    this.length = 0;
    return items;
  }

  #grow(length: number): void {
    this.items = withRoom(this.items, length);
    this.#capacity = this.items.length;
  }
}

/** The items with these indexes, in an array of their own. */
export function itemsAt(items: Float64Array, indexes: Int32Array): Float64Array;
export function itemsAt(items: Int32Array, indexes: Int32Array): Int32Array;
export function itemsAt(items: Float64Array | Int32Array, indexes: Int32Array): Float64Array | Int32Array {
  const picked = items instanceof Int32Array ? new Int32Array(indexes.length) : new Float64Array(indexes.length);
  for (let index = 0; index < indexes.length; index++) picked[index] = items[indexes[index]];
  return picked;
}

/** The whole numbers below `limit` that pass the test, in rising order. */
export function indexesWhere(limit: number, test: (index: number) => boolean): Int32Array {
  const indexes = new Int32List();
  for (let index = 0; index < limit; index++) if (test(index)) indexes.push(index);
  return indexes.take();
}

/** As `Array.from(indexes, make)`, which is several times slower. */
export function mapIndexes<Item>(indexes: Int32Array, make: (index: number) => Item): Item[] {
  const items: Item[] = [];
  for (let index = 0; index < indexes.length; index++) items.push(make(indexes[index]));
  return items;
}
