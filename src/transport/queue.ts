/** First in, first out, at constant cost however long it gets, which `Array.shift` is not. */
export class Queue<Item> {
  #front: Item[] = [];
  #back: Item[] = [];

  get length(): number {
    return this.#front.length + this.#back.length;
  }

  push(item: Item): void {
    this.#back.push(item);
  }

  peek(): Item | undefined {
    return this.#front.length > 0 ? this.#front.at(-1) : this.#back.at(0);
  }

  shift(): Item | undefined {
    if (this.#front.length === 0) [this.#front, this.#back] = [this.#back.reverse(), this.#front];
    return this.#front.pop();
  }
}
