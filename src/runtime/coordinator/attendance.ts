/* Decides which workers the coordinator calls to an epoch (../flow/roster.ts says what follows from that). */

import type { Plan } from '../../plan/plan.js';
import { homeOf, nodesOfKind } from '../../plan/topology.js';
import { MarkKind } from '../../time/marks.js';
import type { Roster } from '../flow/roster.js';
import type { Epoch, Report } from '../protocol.js';

/** A worker's next result waits while it catches up, and what it has slept through waits in its rings. */
const MOST_MISSED_EPOCHS = 128;

export class Attendance {
  readonly #isAligned: boolean;

  constructor(
    private readonly plan: Plan,
    private readonly roster: Roster,
    /** The latest of each worker. */
    private readonly reports: readonly Report[],
  ) {
    this.#isAligned = nodesOfKind(plan, 'source').some(([, { timing }]) => timing?.alignment);
  }

  /**
   * Calls those that have input in the epoch, which `fed` lists, and any others that must take part. Without that list
   * it calls all. Returns who was called, unless that is all.
   */
  call(epoch: Epoch, fed: ReadonlySet<number> | undefined): number[] | undefined {
    const { everyone } = this.roster;
    const feeders = fed && !this.#concernsAll(epoch) ? this.#feedersOf(epoch, fed) : undefined;
    for (const worker of feeders ?? everyone) this.roster.call(worker, epoch.number);
    return feeders && feeders.length < everyone.length ? feeders : undefined;
  }

  #concernsAll({ number, isLast, isCheckpoint, isClockStep, addedSplits, signals, admissions }: Epoch): boolean {
    if (number === 0 || isLast || isCheckpoint || isClockStep || addedSplits.length > 0) return true;
    if (admissions.some(({ endsSplit }) => endsSplit)) return true;
    return signals.some(({ node, kind }) => kind !== MarkKind.Watermark || this.plan.nodes[node].kind !== 'source');
  }

  #feedersOf({ number, clockMs, signals }: Epoch, fed: ReadonlySet<number>): number[] {
    const { roster, reports } = this;
    const feeders = roster.everyone.filter((worker) => {
      if (fed.has(worker) || roster.epochsSinceCall(worker, number) > MOST_MISSED_EPOCHS) return true;
      // Alignment goes by the first worker's view of the channels.
      if (worker === 0 && this.#isAligned) return true;
      // Workers round their deadlines up to a whole millisecond, but a clock may give parts of one.
      const { silentUntilMs, nodes } = reports[worker];
      if (silentUntilMs < clockMs + 1 || nodes.some((node) => node && node.combinedSize > 0)) return true;
      return signals.some(({ node, channel }) => homeOf(node, channel, reports.length) === worker);
    });
    return feeders.length > 0 ? feeders : [0];
  }
}
