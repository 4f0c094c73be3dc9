/*
 * Bounds what is on its way between threads. Each stage of each worker owes for the rows that it has sent and that their
 * receivers have not yet used. It pauses while it owes more than the allowance, and other stages run meanwhile.
 *
 * Receivers use rows in the order of their ordinals, so some jobs need more room than that. When one stream reaches a
 * union both directly and through a further operator, say, all that one watermark makes on one way must wait for the
 * other. Every thread then ends up parked. The coordinator notices, and doubles the allowance until the epoch is over.
 * This is Parks's rule for networks of processes: memory grows only where the order of results leaves no choice.
 *
 *   int32  the allowance, and what that usually is; how many stages are paused; by worker, the rings of its bell that it has parked on;
 *          by node and worker, what the stage owes
 *
 * Amounts are in KiB.
 */

import type { Mesh } from '../../transport/mesh.js';

const ALLOWANCE = 0;
const USUAL_ALLOWANCE = 1;
const PAUSED_COUNT = 2;
const PARKED_ON = 3;

/** For one stage, between all workers. */
const SHARED_KIB = 32 << 10;
const FEWEST_KIB = 4 << 10;
/** Whoever chooses small rings wants little in flight. Those of the default size never lower the allowance. */
const MOST_RING_FILLS = 16;
const UNLIMITED_KIB = 1 << 30;

export function kibOf(frame: Uint8Array): number {
  return (frame.length + 1023) >>> 10;
}

export class Credit {
  readonly #words: Int32Array;

  static createMemory(parallelism: number, nodeCount: number, ringBytes: number): SharedArrayBuffer {
    const memory = new SharedArrayBuffer((PARKED_ON + parallelism * (1 + nodeCount)) * 4);
    const shareKib = Math.max(FEWEST_KIB, SHARED_KIB / parallelism);
    const allowanceKib = Math.ceil(Math.min(shareKib, (MOST_RING_FILLS * parallelism * ringBytes) / 1024));
    new Int32Array(memory)
      .fill(allowanceKib, ALLOWANCE, USUAL_ALLOWANCE + 1)
      .fill(-1, PARKED_ON, PARKED_ON + parallelism);
    return memory;
  }

  constructor(
    memory: SharedArrayBuffer,
    private readonly parallelism: number,
    private readonly mesh: Mesh,
  ) {
    this.#words = new Int32Array(memory);
  }

  get usualAllowanceKib(): number {
    return this.#words[USUAL_ALLOWANCE];
  }

  /** A stage of this worker is about to send the frame. */
  borrow(stage: number, frame: Uint8Array): void {
    Atomics.add(this.#words, this.#debtOf(stage, this.mesh.self), kibOf(frame));
  }

  /** This thread has used up a frame from that worker's stage. */
  repay(stage: number, worker: number, frame: Uint8Array): void {
    Atomics.sub(this.#words, this.#debtOf(stage, worker), kibOf(frame));
    if (this.#isAnyPaused) this.mesh.bells[worker].ring();
  }

  isOverdrawn(stage: number): boolean {
    return Atomics.load(this.#words, this.#debtOf(stage, this.mesh.self)) > Atomics.load(this.#words, ALLOWANCE);
  }

  /** A stage that pauses must ask `isOverdrawn` again after this: either it then sees a repayment, or is woken by it. */
  setPaused(isPaused: boolean): void {
    Atomics.add(this.#words, PAUSED_COUNT, isPaused ? 1 : -1);
  }

  /** This worker is about to park, and nothing but another thread can give it work. */
  noteParking(seenRings: number): void {
    Atomics.store(this.#words, PARKED_ON + this.mesh.self, seenRings);
    if (this.#isAnyPaused) this.mesh.bells[this.parallelism].ring();
  }

  /** For the coordinator, when it has found nothing to do since `seenRings`, and waits for no reader. */
  raiseIfStuck(seenRings: number): void {
    if (!this.#isAnyPaused) return;
    const { bell, bells } = this.mesh;
    const parkedOn = Array.from({ length: this.parallelism }, (_, worker) =>
      Atomics.load(this.#words, PARKED_ON + worker),
    );
    // The bells are read last. If none has rung since its thread parked, there was a moment at which all were parked.
    const isStuck = parkedOn.every((rings, worker) => bells[worker].rings === rings) && bell.rings === seenRings;
    if (isStuck && this.#isAnyPaused) this.#allow(Math.min(UNLIMITED_KIB, 2 * Atomics.load(this.#words, ALLOWANCE)));
  }

  /** For the coordinator, when an epoch is over. */
  lower(): void {
    Atomics.store(this.#words, ALLOWANCE, this.usualAllowanceKib);
  }

  /** For the coordinator, when the run is over: a worker that waits within a function must come out to be stopped. */
  waive(): void {
    this.#allow(UNLIMITED_KIB);
  }

  get #isAnyPaused(): boolean {
    return Atomics.load(this.#words, PAUSED_COUNT) > 0;
  }

  #allow(kib: number): void {
    Atomics.store(this.#words, ALLOWANCE, kib);
    for (let worker = 0; worker < this.parallelism; worker++) this.mesh.bells[worker].ring();
  }

  #debtOf(stage: number, worker: number): number {
    return PARKED_ON + this.parallelism * (1 + stage) + worker;
  }
}
