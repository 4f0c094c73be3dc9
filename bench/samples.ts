// Gathers the figures of several rounds under their names.

export class Samples {
  readonly #byName = new Map<string, number[]>();

  add(name: string, value: number): void {
    this.#byName.set(name, [...(this.#byName.get(name) ?? []), value]);
  }

  get medians(): Record<string, number> {
    const medianOf = (values: number[]): number => values.toSorted((left, right) => left - right)[values.length >> 1];
    return Object.fromEntries(Array.from(this.#byName, ([name, values]) => [name, medianOf(values)]));
  }
}
