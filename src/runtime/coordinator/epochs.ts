/* Cuts the input into epochs, as far as there is room for them. ./cut-timing.ts says when. */

import type { Plan } from '../../plan/plan.js';
import { sideSourcesOf, usesClock } from '../../plan/topology.js';
import { systemClock } from '../../time/clock.js';
import { END_OF_TIME, MarkKind } from '../../time/marks.js';
import type { Mesh } from '../../transport/mesh.js';
import type { Roster } from '../flow/roster.js';
import type { AddedSplit, Epoch, Report, Signal } from '../protocol.js';
import { Attendance } from './attendance.js';
import { CutTiming } from './cut-timing.js';
import { type Deferred, defer, expiryAfter } from './deferred.js';
import type { Ending } from './ending.js';
import { EpochClock } from './epoch-clock.js';
import { InFlight } from './in-flight.js';
import { Alignment } from './input/alignment.js';
import { backlogsAtRestart, backlogsOfIdleLogs } from './input/backlogs.js';
import { ByteFeed } from './input/byte-feed.js';
import { ByteSplit } from './input/byte-split.js';
import { Lull } from './input/lull.js';
import { PushFeed } from './input/push-feed.js';
import { PushedSplit } from './input/pushed-split.js';
import { bySource } from './input/sources.js';
import type { Split } from './input/split.js';
import type { Collector } from './output/collector.js';
import type { Settings } from './settings.js';
import type { Warnings } from './warnings.js';

interface Purpose extends Partial<Pick<Epoch, 'isClockStep' | 'isCheckpoint'>> {
  readonly retired?: Deferred;
  /** Whether it is only there to let every worker catch up. It then takes no new reading of the clock. */
  readonly isRollCall?: boolean;
}

export interface EpochParts {
  readonly plan: Plan;
  readonly settings: Settings;
  readonly splits: Split[];
  readonly mesh: Mesh;
  readonly roster: Roster;
  readonly collector: Collector;
}

export class Epochs {
  readonly bytes: ByteFeed;
  readonly pushes: PushFeed;
  readonly inFlight: InFlight;
  cutCount = 0;
  /** Once set, no epoch is cut unless it is asked for. */
  hasCutLast = false;
  readonly #clock: EpochClock;
  readonly #alignment: Alignment;
  readonly #usesClock: boolean;
  readonly #attendance: Attendance;
  readonly #timing: CutTiming;
  /** The splits up to here are known to have ended. */
  #endedCount = 0;
  #signals: Signal[] = [];
  readonly #addedSplits: AddedSplit[] = [];
  /** The reading of the clock at which the first of the unsent records was written. */
  #unsentSinceMs = 0;

  /** `wake` has the coordinator step soon. */
  constructor(
    private readonly run: EpochParts,
    warnings: Warnings,
    private readonly wake: () => void,
  ) {
    const { plan, settings, splits, mesh, roster, collector } = run;
    this.bytes = new ByteFeed(
      splits.filter((split) => split instanceof ByteSplit),
      sideSourcesOf(plan),
      mesh,
      settings,
      warnings,
    );
    this.inFlight = new InFlight(settings, collector);
    this.pushes = new PushFeed(settings.batchRecords);
    this.#clock = new EpochClock(settings.clock, splits, () => mesh.bell.ring());
    this.#alignment = new Alignment(plan, splits);
    this.#usesClock = usesClock(plan);
    this.#attendance = new Attendance(plan, mesh, roster, collector.reports);
    const pushed = splits.filter((split) => split instanceof PushedSplit);
    const lull = new Lull(plan, pushed, roster, collector.reports);
    this.#timing = new CutTiming(plan, settings.parallelism, this.bytes, this.pushes, lull, wake);
    this.#announceBacklogs(backlogsAtRestart(this.bytes.splits));
    this.#cut();
  }

  /** How far the clock has moved since the idleness timers were last brought up to date. */
  get uncountedMs(): number {
    return Math.max(0, this.run.settings.clock.now() - this.#clock.nowMs);
  }

  get isFinished(): boolean {
    return this.hasCutLast && this.inFlight.isEmpty;
  }

  /** Returns whether the record filled a batch, which has then been sent. */
  write(split: PushedSplit, record: unknown, timeMs: number): boolean {
    if (this.#usesClock) this.#stamp();
    const isFull = this.#timing.add(split, record, timeMs);
    if (isFull) this.#cut();
    return isFull;
  }

  /** Call before a split begins or ceases to be held back. */
  countTime(): void {
    if (this.#usesClock) this.#clock.countTime();
  }

  /** Signals take effect at the start of an epoch, so records written before one go out first. */
  signal(signal: Signal): void {
    if (!this.pushes.isEmpty) this.#cut();
    this.#stamp();
    this.#signals.push(signal);
    this.#timing.noteSignal();
  }

  /** Takes in splits that their sources have gained, and announces them in an epoch. */
  addSplits(added: readonly ByteSplit[]): void {
    this.#clock.countTime();
    for (const split of added) {
      this.run.splits.push(split);
      this.bytes.addLive(split);
      this.#alignment.add(split);
      this.#addedSplits.push({ source: split.source, name: split.name });
    }
    this.#cut();
  }

  /** Resolves when all that has been written, and the clock's present reading, have had their effects. */
  flush(): Promise<void> {
    const retired = defer();
    this.#clock.lastChances.noteWritersAtRest();
    this.#stamp();
    this.#cut({ retired });
    return retired.promise;
  }

  /** Resolves when the workers that have slept have caught up, and have the records that waited, or else after `patienceMs`. */
  async callEveryone(patienceMs: number): Promise<void> {
    const { roster } = this.run;
    const areAllAwake = roster.membersOf(this.cutCount - 1).length === roster.everyone.length;
    if (this.hasCutLast || (areAllAwake && !this.#timing.isInLull)) return;
    const [retired, expiry] = [defer(), expiryAfter(this.inFlight.isEmpty ? patienceMs : 0)];
    this.#cut({ retired, isRollCall: true });
    this.wake();
    await Promise.race([retired.promise.catch(() => {}), expiry.promise]).finally(expiry.expire);
  }

  /** Has the clock's present reading run the timers that are due, including those set since it was first read. */
  stepClock(): void {
    this.#clock.lastChances.noteWritersAtRest();
    if (this.#hasUnsent) this.#cut();
    this.#cut({ isClockStep: true });
  }

  /** Cuts an epoch at whose end the workers save their state. */
  cutCheckpoint(): void {
    this.#cut({ isCheckpoint: true });
  }

  /** Retires what is finished, asks for scans, and cuts an epoch if there is room and a reason. Returns whether it did any. */
  step(): boolean {
    this.#clock.lastChances.noteWritersAtRest();
    const hasRetired = this.#retire();
    const { hasRoom, isEmpty: isIdle } = this.inFlight;
    if (this.#usesClock) this.#clock.setHeld(!hasRoom);
    const backlog = { hasUnsent: this.#hasUnsent, isClockDue: this.#clock.isDue, isIdle };
    const wantsEpoch = hasRoom && !this.hasCutLast && this.#timing.isDue(backlog);
    if (wantsEpoch) this.#cut();
    return this.bytes.requestScans() || wantsEpoch || hasRetired;
  }

  close(ending: Ending): void {
    this.#clock.setAlarm(END_OF_TIME);
    this.#timing.close();
    this.inFlight.close(ending);
  }

  #announceBacklogs(splits: readonly ByteSplit[]): void {
    for (const split of splits) {
      split.quietMs = 0;
      this.#signals.push({ node: split.source, channel: split.index, kind: MarkKind.Backlog, watermarkMs: 0 });
    }
  }

  get #hasUnsent(): boolean {
    return !this.pushes.isEmpty || this.#signals.length > 0;
  }

  get #holdsNothing(): boolean {
    const isEmpty = ({ nodes }: Report): boolean =>
      nodes.every((node) => !node || node.stateSize + node.combinedSize === 0);
    return this.inFlight.isEmpty && this.run.collector.reports.every(isEmpty);
  }

  /**
   * An epoch has one clock reading, so what came at an earlier one goes out first. Only the system's clock, which never
   * gives the same readings twice anyway, is read as of the last record, if the first has not waited longer than it may.
   */
  #stamp(): void {
    const clock = this.#clock;
    if (clock.hasMoved) {
      const mostMs = this.#timing.longestWaitMs;
      const { clock: source } = this.run.settings;
      const mayShare =
        source === systemClock && this.#signals.length === 0 && source.now() - this.#unsentSinceMs <= mostMs;
      if (this.#hasUnsent && this.#usesClock && !mayShare) {
        this.#cut();
        this.wake();
      }
      clock.advance();
      this.pushes.noteActivity();
    }
    if (this.pushes.isEmpty) this.#unsentSinceMs = clock.nowMs;
  }

  #cut({ retired, isClockStep = false, isCheckpoint = false, isRollCall = false }: Purpose = {}): void {
    const { splits, mesh, collector } = this.run;
    const { bytes, pushes, inFlight } = this;
    const clock = this.#clock;
    if (!(isRollCall || (this.#hasUnsent && this.#usesClock))) clock.advance();
    if (!clock.hasMoved) clock.isDue = false;
    const number = this.cutCount++;
    this.#attendance.prepare(number, !inFlight.isEmpty);
    const mayLeaveOut = inFlight.isEmpty && bytes.areFilesDone && !isRollCall && !clock.hasTimerJumped;
    clock.hasTimerJumped = false;
    const fed = new Set<number>();
    if (this.#usesClock) this.#announceBacklogs(backlogsOfIdleLogs(bytes.splits));
    const quietMs = this.#usesClock ? bySource(splits, (split) => split.quietMs) : [];
    const admissions = bytes.admit(() => pushes.nextArrival(), fed);
    const frontier = bytes.advanceFrontier();
    while (splits[this.#endedCount]?.hasEnded) this.#endedCount++;
    this.hasCutLast = this.#endedCount === splits.length;
    const epoch: Epoch = {
      type: 'epoch',
      number,
      isLast: this.hasCutLast,
      clockMs: clock.nowMs,
      isClockStep,
      isCheckpoint,
      isAtRest: admissions.length === 0 && pushes.isEmpty && this.#holdsNothing,
      runningMs: clock.runningMs,
      quietMs,
      addedSplits: this.#addedSplits.splice(0),
      signals: this.#signals,
      admissions,
      frontier,
      ceilingsMs: bytes.ceilingsMs(),
      feeders: undefined,
    };
    const load = { recordMs: this.#timing.recordMs, isIdle: inFlight.isEmpty };
    const byteCount = pushes.send(number, mesh, collector, load, fed);
    this.#attendance.announce(epoch, mayLeaveOut ? fed : undefined);
    collector.feeders ??= epoch.feeders;
    this.#signals = [];
    this.#timing.noteCut();
    inFlight.add(byteCount, retired);
  }

  #retire(): boolean {
    const { collector } = this.run;
    if (!this.inFlight.retire()) return false;
    const costsMs = collector.lastMembers.map((worker) => collector.reports[worker].recordMs).filter((ms) => ms >= 0);
    if (costsMs.length > 0) this.#timing.recordMs = Math.max(...costsMs);
    // A pause starts or stops a split's idleness timer, so the timers are brought up to date first.
    if (this.#hasUnsent) this.#clock.countTime();
    else this.#clock.advance();
    this.#alignment.update(collector.reports[0], this.#clock.nowMs);
    this.#clock.setAlarm(
      collector.reports.reduce(
        (earliestMs, report) => Math.min(earliestMs, report.nextClockMs),
        this.#alignment.nextClockMs,
      ),
    );
    return true;
  }
}
