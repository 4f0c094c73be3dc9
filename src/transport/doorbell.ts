/**
 * The one counter that a thread parks on. Others ring it when they have sent the thread something, or have made room
 * that it waits for. The thread reads `rings`, polls everything, and then waits on the value it read: a ring that
 * came in between makes the wait return at once, so none is lost.
 */
export class Doorbell {
  readonly #counter: Int32Array;

  static createMemory(): SharedArrayBuffer {
    return new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT);
  }

  constructor(memory: SharedArrayBuffer) {
    this.#counter = new Int32Array(memory);
  }

  get rings(): number {
    return Atomics.load(this.#counter, 0);
  }

  ring(): void {
    Atomics.add(this.#counter, 0, 1);
    Atomics.notify(this.#counter, 0);
  }

  /**
   * Parks without blocking the event loop, or returns nothing if the bell has rung since `seenRings`. The promise does
   * not keep the loop alive by itself.
   */
  waitForRing(seenRings: number): Promise<unknown> | undefined {
    const wait = Atomics.waitAsync(this.#counter, 0, seenRings);
    return wait.async ? wait.value : undefined;
  }

  /** As `waitForRing`, but it holds the whole thread. */
  blockUntilRing(seenRings: number): void {
    Atomics.wait(this.#counter, 0, seenRings);
  }
}
