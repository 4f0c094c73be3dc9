/* Decides which workers the coordinator calls to an epoch, and announces it to them (../flow/roster.ts says what follows from that). */

import type { Plan } from '../../plan/plan.js';
import { homeOf, nodesOfKind } from '../../plan/topology.js';
import { MarkKind } from '../../time/marks.js';
import { giveBack } from '../../transport/buffer-pool.js';
import type { Mesh } from '../../transport/mesh.js';
import type { Roster } from '../flow/roster.js';
import { encodeMessage } from '../messages.js';
import { type Epoch, MESSAGE_TOPIC, type Report } from '../protocol.js';

/** An epoch whose number is a multiple of this calls everyone, so that no worker falls further behind than the roster can count. */
const FULL_EPOCH_STRIDE = 1 << 20;

export class Attendance {
  readonly #isAligned: boolean;
  /** The last epoch, if it was sparse. */
  #sparse: Epoch | undefined;

  constructor(
    private readonly plan: Plan,
    private readonly mesh: Mesh,
    private readonly roster: Roster,
    /** The latest of each worker. */
    private readonly reports: readonly Report[],
  ) {
    this.#isAligned = nodesOfKind(plan, 'source').some(([, { timing }]) => timing?.alignment);
  }

  /**
   * Call before sending anything of the next epoch. If others are in flight, everyone must take part in them first: only
   * the oldest can be sparse, and its own members may be too busy to tell the others of it.
   */
  prepare(number: number, isAnyInFlight: boolean): void {
    const sparse = this.#sparse;
    this.#sparse = undefined;
    if (!isAnyInFlight) this.roster.beginAnew(number);
    else if (sparse)
      this.#send(
        sparse,
        this.roster.everyone.filter((worker) => !sparse.feeders?.includes(worker)),
      );
  }

  /** Calls those that `fed` lists as having input, and any others that must take part. Without that list it calls all. */
  announce(epoch: Epoch, fed: ReadonlySet<number> | undefined): void {
    const { everyone } = this.roster;
    const feeders = fed && !this.#concernsAll(epoch) ? this.#feedersOf(epoch, fed) : everyone;
    if (feeders.length < everyone.length) {
      epoch.feeders = feeders;
      this.#sparse = epoch;
    }
    this.#send(epoch, feeders);
  }

  #send(epoch: Epoch, workers: readonly number[]): void {
    const frame = encodeMessage(epoch);
    for (const worker of workers) {
      this.roster.call(worker, epoch.number);
      this.mesh.sendCopy(worker, MESSAGE_TOPIC, frame);
    }
    giveBack(frame);
  }

  #concernsAll({ number, isLast, isCheckpoint, isClockStep, addedSplits, signals, admissions }: Epoch): boolean {
    if (number % FULL_EPOCH_STRIDE === 0 || isLast || isCheckpoint || isClockStep || addedSplits.length > 0)
      return true;
    if (admissions.some(({ endsSplit }) => endsSplit)) return true;
    return signals.some(({ node, kind }) => kind !== MarkKind.Watermark || this.plan.nodes[node].kind !== 'source');
  }

  #feedersOf({ clockMs, signals }: Epoch, fed: ReadonlySet<number>): number[] {
    const { roster, reports } = this;
    const feeders = roster.everyone.filter((worker) => {
      if (fed.has(worker)) return true;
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
