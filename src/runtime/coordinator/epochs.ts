import { hasFunctions, type Plan } from '../../plan/plan.js';
import { usesClock } from '../../plan/topology.js';
import { END_OF_TIME } from '../../time/marks.js';
import type { Mesh } from '../../transport/mesh.js';
import { type AddedSplit, type Epoch, encodeMessage, MESSAGE_TOPIC, type Report, type Signal } from '../protocol.js';
import { type Deferred, defer } from './deferred.js';
import type { Ending } from './ending.js';
import { EpochClock } from './epoch-clock.js';
import { InFlight } from './in-flight.js';
import { Alignment } from './input/alignment.js';
import { ByteFeed } from './input/byte-feed.js';
import { ByteSplit } from './input/byte-split.js';
import { PushFeed } from './input/push-feed.js';
import type { PushedSplit } from './input/pushed-split.js';
import { bySource } from './input/sources.js';
import type { Split } from './input/split.js';
import type { Collector } from './output/collector.js';
import type { Settings } from './settings.js';

interface Purpose extends Partial<Pick<Epoch, 'isClockStep' | 'isCheckpoint'>> {
  readonly retired?: Deferred;
}

/** Cuts the input into epochs, as far as there is room for them. */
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
  readonly #hasFunctions: boolean;
  #signals: Signal[] = [];
  readonly #addedSplits: AddedSplit[] = [];

  constructor(
    plan: Plan,
    private readonly settings: Settings,
    private readonly splits: Split[],
    private readonly mesh: Mesh,
    private readonly collector: Collector,
    warn: (message: string) => void,
  ) {
    this.bytes = new ByteFeed(
      splits.filter((split) => split instanceof ByteSplit),
      mesh,
      settings,
      warn,
    );
    this.inFlight = new InFlight(settings, collector);
    this.pushes = new PushFeed(settings.batchRecords);
    this.#clock = new EpochClock(settings.clock, splits, () => mesh.bell.ring());
    this.#alignment = new Alignment(plan, splits);
    this.#usesClock = usesClock(plan);
    this.#hasFunctions = hasFunctions(plan);
    this.#cut();
  }

  /** How far the clock has moved since the idleness timers were last brought up to date. */
  get uncountedMs(): number {
    return Math.max(0, this.settings.clock.now() - this.#clock.nowMs);
  }

  get isFinished(): boolean {
    return this.hasCutLast && this.inFlight.isEmpty;
  }

  /** Returns whether the record filled a batch, which has then been sent. */
  write(split: PushedSplit, record: unknown, timeMs: number): boolean {
    if (this.#usesClock) this.#stamp();
    const isFull = this.pushes.add(split, record, timeMs);
    if (isFull) this.#cut();
    return isFull;
  }

  /** Signals take effect at the start of an epoch, so records written before one go out first. */
  signal(signal: Signal): void {
    if (!this.pushes.isEmpty) this.#cut();
    this.#stamp();
    this.#signals.push(signal);
  }

  /** Takes in splits that their sources have gained, and announces them in an epoch. */
  addSplits(added: readonly ByteSplit[]): void {
    this.#clock.countTime();
    for (const split of added) {
      this.splits.push(split);
      this.bytes.addLive(split);
      this.#alignment.add(split);
      this.#addedSplits.push({ source: split.source, name: split.name });
    }
    this.#cut();
  }

  /** Resolves when all that has been written, and the clock's present reading, have had their effects. */
  flush(): Promise<void> {
    const retired = defer();
    this.#stamp();
    this.#cut({ retired });
    return retired.promise;
  }

  /** Has the clock's present reading run the timers that are due, including those set since it was first read. */
  stepClock(): void {
    if (this.#hasUnsent) this.#cut();
    this.#cut({ isClockStep: true });
  }

  /** Cuts an epoch at whose end the workers save their state. */
  cutCheckpoint(): void {
    this.#cut({ isCheckpoint: true });
  }

  /** Retires what is finished, asks for scans, and cuts an epoch if there is room and a reason. Returns whether it did any. */
  step(): boolean {
    const hasRetired = this.#retire();
    const { hasRoom } = this.inFlight;
    if (this.#usesClock) this.#clock.setHeld(!hasRoom);
    const wantsEpoch = hasRoom && !this.hasCutLast && (this.#shouldSend || this.#clock.isDue || this.bytes.hasScanned);
    if (wantsEpoch) this.#cut();
    return this.bytes.requestScans() || wantsEpoch || hasRetired;
  }

  close(ending: Ending): void {
    this.#clock.setAlarm(END_OF_TIME);
    this.inFlight.close(ending);
  }

  get #hasUnsent(): boolean {
    return !this.pushes.isEmpty || this.#signals.length > 0;
  }

  get #holdsNothing(): boolean {
    const isEmpty = ({ nodes }: Report): boolean =>
      nodes.every((node) => !node || node.stateSize + node.combinedSize === 0);
    return this.inFlight.isEmpty && this.collector.reports.every(isEmpty);
  }

  /** Without functions a small epoch is over so soon that waiting for it costs a record less than queueing would. */
  get #shouldSend(): boolean {
    return this.#hasUnsent && (this.#hasFunctions || this.inFlight.isEmpty);
  }

  /** An epoch has one clock reading, so what came at an earlier one goes out first. */
  #stamp(): void {
    if (!this.#clock.hasMoved) return;
    if (this.#hasUnsent && this.#usesClock) this.#cut();
    this.#clock.advance();
  }

  #cut({ retired, isClockStep = false, isCheckpoint = false }: Purpose = {}): void {
    const clock = this.#clock;
    if (!(this.#hasUnsent && this.#usesClock)) clock.advance();
    if (!clock.hasMoved) clock.isDue = false;
    const number = this.cutCount++;
    const quietMs = this.#usesClock ? bySource(this.splits, (split) => split.quietMs) : [];
    const admissions = this.bytes.admit(() => this.pushes.nextArrival());
    const { nowMs: clockMs, runningMs } = clock;
    const frontier = this.bytes.advanceFrontier();
    this.hasCutLast = this.splits.every(({ hasEnded }) => hasEnded);
    const epoch: Epoch = {
      type: 'epoch',
      number,
      isLast: this.hasCutLast,
      clockMs,
      isClockStep,
      isCheckpoint,
      isAtRest: admissions.length === 0 && this.pushes.isEmpty && this.#holdsNothing,
      runningMs,
      quietMs,
      addedSplits: this.#addedSplits.splice(0),
      signals: this.#signals,
      admissions,
      frontier,
      ceilingsMs: this.bytes.ceilingsMs(),
    };
    const byteCount = this.pushes.send(number, this.mesh, this.collector);
    for (let worker = 0; worker < this.settings.parallelism; worker++)
      this.mesh.send(worker, MESSAGE_TOPIC, encodeMessage(epoch));
    this.#signals = [];
    this.inFlight.add(byteCount, retired);
  }

  #retire(): boolean {
    const { collector } = this;
    if (!this.inFlight.retire()) return false;
    // A pause starts or stops a split's idleness timer, so the timers are brought up to date first.
    if (this.#hasUnsent) this.#clock.countTime();
    else this.#clock.advance();
    this.#alignment.update(collector.reports[0], this.#clock.nowMs);
    this.#clock.setAlarm(
      Math.min(this.#alignment.nextClockMs, ...collector.reports.map(({ nextClockMs }) => nextClockMs)),
    );
    return true;
  }
}
