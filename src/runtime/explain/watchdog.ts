import type { Clock } from '../../time/clock.js';
import type { OperatorStats } from '../coordinator/stats.js';
import type { Explanation, OperatorExplanation } from './explanation.js';

const STALL_AFTER_MS = 5000;
/** Checks are this far apart at least, so that a job that is only slow is not asked all the time. */
const RECHECK_MS = 1000;

interface Watched {
  readonly watermark: number;
  /** Since when it has had that watermark and some state. */
  readonly sinceMs: number;
  /** The kinds of stall that have been told of at this watermark. */
  readonly told: Set<string>;
}

/** Notices when an operator with state has kept one watermark for a while, and only then asks why. */
export class Watchdog {
  /** By operator. */
  #watched: (Watched | undefined)[] = [];
  #cancelAlarm: (() => void) | undefined;
  #checkedMs = Number.NEGATIVE_INFINITY;
  #isClosed = false;

  constructor(
    private readonly clock: Clock,
    private readonly explain: () => Promise<Explanation>,
    private readonly onStall: (stall: OperatorExplanation) => void,
  ) {}

  /** Call when the figures may have changed. */
  observe(operators: readonly Pick<OperatorStats, 'watermark' | 'stateSize'>[]): void {
    this.#watched = operators.map(({ watermark, stateSize }, index) => {
      if (stateSize === 0) return undefined;
      const known = this.#watched[index];
      return known?.watermark === watermark ? known : { watermark, sinceMs: this.clock.now(), told: new Set() };
    });
    this.#arm(this.#checkedMs + RECHECK_MS);
  }

  close(): void {
    this.#isClosed = true;
    this.#cancelAlarm?.();
  }

  #arm(earliestMs: number): void {
    if (this.#cancelAlarm || this.#isClosed) return;
    const dueTimes = this.#watched.flatMap((each) =>
      each && !each.told.has('held') ? [each.sinceMs + STALL_AFTER_MS] : [],
    );
    if (dueTimes.length === 0) return;
    this.#cancelAlarm = this.clock.wakeAt(Math.max(earliestMs, Math.min(...dueTimes)), () => void this.#check());
  }

  async #check(): Promise<void> {
    const nowMs = this.clock.now();
    this.#checkedMs = nowMs;
    const isOverdue = (each: Watched | undefined): each is Watched =>
      each !== undefined && each.sinceMs + STALL_AFTER_MS <= nowMs;
    const { operators = [] } = this.#watched.some(isOverdue) ? await this.explain() : {};
    let mayChange = operators.length === 0;
    for (const [index, operator] of operators.entries()) {
      const watched = this.#watched[index];
      const { stall, next, channels } = operator;
      if (!isOverdue(watched)) mayChange ||= watched !== undefined;
      else if (stall && next && !watched.told.has(stall) && !this.#isClosed) {
        // Records that do not raise the watermark still show that the input is alive.
        const isRipe = stall === 'held' || channels.every(({ quietMs }) => quietMs >= STALL_AFTER_MS);
        if (isRipe) {
          watched.told.add(stall);
          this.onStall(operator);
        } else mayChange = true;
      } else mayChange ||= !stall && next !== undefined;
    }
    this.#cancelAlarm = undefined;
    if (mayChange) this.#arm(nowMs + RECHECK_MS);
  }
}
