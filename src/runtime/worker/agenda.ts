/* The epochs that have been announced to a worker, and its part in each (../flow/roster.ts says how that is decided). */

import type { Roster } from '../flow/roster.js';
import type { Epoch } from '../protocol.js';

/** A worker's part in one epoch. */
export interface Turn {
  readonly epoch: Epoch;
  /** If not, the epoch went by without it, and it only catches up. */
  readonly isCalled: boolean;
  /** Whether its sources count in this epoch. */
  readonly isFeeder: boolean;
  /** The workers whose sources count. */
  readonly feeders: readonly number[];
  /** All that take part, once no more can be called. */
  readonly members: readonly number[] | undefined;
}

export class Agenda {
  /** The number of the next epoch to be announced. */
  announcedCount = 0;
  /** From the oldest epoch that the worker has not finished. */
  readonly #entries = new Map<number, { readonly epoch: Epoch; turn: Turn | undefined }>();

  constructor(
    private readonly roster: Roster,
    private readonly worker: number,
  ) {}

  add(epoch: Epoch): void {
    this.#entries.set(this.announcedCount++, { epoch, turn: undefined });
  }

  /** Nothing while the epoch has not been announced, or while it is open whether the worker will be called to it. */
  turnIn(number: number): Turn | undefined {
    const entry = this.#entries.get(number);
    if (entry) entry.turn ??= this.#turnOf(entry.epoch, number);
    return entry?.turn;
  }

  /** Call when every stage has ended the epoch. */
  finish(number: number): Turn | undefined {
    const turn = this.turnIn(number);
    this.#entries.delete(number);
    return turn;
  }

  #turnOf(epoch: Epoch, number: number): Turn | undefined {
    const { roster, worker } = this;
    if (!epoch.feeders)
      return { epoch, isCalled: true, isFeeder: true, feeders: roster.everyone, members: roster.everyone };
    const { feeders } = epoch;
    // In this order, because a call to a later epoch is made only after this one has been marked as over.
    const isCalled = roster.epochsSinceCall(worker, number) <= 0;
    if (!roster.isOver(number))
      return isCalled
        ? { epoch, isCalled, isFeeder: feeders.includes(worker), feeders, members: undefined }
        : undefined;
    const members = this.#entries.get(number + 1)?.epoch.previousMembers;
    return members && { epoch, isCalled: false, isFeeder: false, feeders, members };
  }
}
