/*
 * The workers that hear what this one says to all: marks, and how far its stages have come. In a sparse epoch those are
 * only the members (../flow/roster.ts). More can be called at any time, so what has been said is kept for them.
 */

import { giveBack } from '../../transport/buffer-pool.js';
import type { Mesh } from '../../transport/mesh.js';
import type { Roster } from '../flow/roster.js';

export class Audience {
  /** The latest sparse epoch, for as long as someone may still join it. */
  #epoch: number | undefined;
  /** The workers that have heard all that this one has said in that epoch, itself among them. */
  #told: number[] = [];
  readonly #said: { readonly topic: number; readonly frame: Uint8Array }[] = [];
  #hasCalled = false;
  #seenCallCount = 0;

  constructor(
    private readonly mesh: Mesh,
    private readonly roster: Roster,
  ) {}

  /** Call when a sparse epoch is announced. Its feeders know of it already. */
  begin(epoch: number, feeders: readonly number[]): void {
    this.#forget();
    this.#epoch = epoch;
    this.#seenCallCount = Number.NaN;
    this.#told = feeders.includes(this.mesh.self) ? feeders.slice() : [...feeders, this.mesh.self];
  }

  /** Takes the frame over. It goes to every member but those in `except`, and to each worker that becomes one later. */
  tell(epoch: number, topic: number, frame: Uint8Array, except: readonly number[]): void {
    const isSparse = epoch === this.#epoch;
    if (!isSparse) this.update();
    const receivers = isSparse ? this.#told : this.roster.everyone;
    for (let index = 0; index < receivers.length; index++)
      if (!except.includes(receivers[index])) this.mesh.sendCopy(receivers[index], topic, frame);
    if (isSparse) this.#said.push({ topic, frame });
    else giveBack(frame);
  }

  /** Makes the worker a member, unless it is one. */
  call(worker: number, epoch: number): void {
    if (epoch !== this.#epoch || this.#told.includes(worker)) return;
    if (this.roster.call(worker, epoch)) this.#hasCalled = true;
    this.#brief(worker);
  }

  callEveryone(epoch: number): void {
    for (const worker of this.roster.everyone) this.call(worker, epoch);
  }

  /** Tells those whom others have called what they have missed, and has the others do so for those whom this one has. */
  update(): void {
    const epoch = this.#epoch;
    if (epoch === undefined) return;
    const { roster, mesh } = this;
    if (roster.callCount === this.#seenCallCount) return;
    this.#seenCallCount = roster.callCount;
    const members = roster.membersOf(epoch);
    // Asked second, because a call to a later epoch is made only after this one has been marked as over.
    if (roster.isOver(epoch)) {
      this.#forget();
      return;
    }
    for (let index = 0; index < members.length; index++) {
      const worker = members[index];
      if (!this.#told.includes(worker)) this.#brief(worker);
      else if (this.#hasCalled && worker !== mesh.self) mesh.wake(worker);
    }
    this.#hasCalled = false;
    if (members.length === roster.everyone.length) this.#forget();
  }

  #brief(worker: number): void {
    this.#told.push(worker);
    for (const { topic, frame } of this.#said) this.mesh.sendCopy(worker, topic, frame);
  }

  #forget(): void {
    for (let said = this.#said.pop(); said; said = this.#said.pop()) giveBack(said.frame);
    this.#epoch = undefined;
    this.#hasCalled = false;
  }
}
