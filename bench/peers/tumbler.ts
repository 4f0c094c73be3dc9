/** Count and sum by key in 10 s windows, with a 2 s bound, as people write it by hand. */
export class Tumbler {
  readonly totals = { results: 0, count: 0, sum: 0 };
  readonly #open = new Map<number, Map<string, { count: number; sum: number }>>();
  #largestMs = Number.NEGATIVE_INFINITY;

  add(key: string, timeMs: number, value: number): void {
    const startMs = timeMs - (timeMs % 10_000);
    let byKey = this.#open.get(startMs);
    if (!byKey) {
      byKey = new Map();
      this.#open.set(startMs, byKey);
    }
    const window = byKey.get(key);
    if (window) {
      window.count++;
      window.sum += value;
    } else byKey.set(key, { count: 1, sum: value });
    if (timeMs <= this.#largestMs) return;
    this.#largestMs = timeMs;
    this.closeUpTo(timeMs - 2000);
  }

  closeUpTo(timeMs: number): void {
    for (const [startMs, byKey] of this.#open) {
      if (startMs + 10_000 > timeMs) continue;
      for (const { count, sum } of byKey.values()) {
        this.totals.results++;
        this.totals.count += count;
        this.totals.sum += sum;
      }
      this.#open.delete(startMs);
    }
  }
}
