import type { TimeDomain, TimeKeeper, TimerOwner } from '../timers.js';
import type { TriggerContext } from './triggers.js';

/** One window of one key. */
export class Pane<Contents> implements TimerOwner, TriggerContext<unknown> {
  contents: Contents | undefined;
  state: unknown;

  constructor(
    readonly keyId: number,
    readonly start: number,
    readonly end: number,
    /** When it is forgotten, in the windows' own time. */
    readonly expiryMs: number,
    private readonly keeper: TimeKeeper<Pane<Contents>>,
  ) {}

  get order(): number {
    return this.start;
  }

  get watermark(): number {
    return this.keeper.watermarkMs;
  }

  get now(): number {
    return this.keeper.nowMs;
  }

  setTimer(timeMs: number, domain?: TimeDomain): void {
    this.keeper.in(domain).set(this, timeMs);
  }

  /** A trigger cannot delete the timer that forgets the window. */
  deleteTimer(timeMs: number, domain?: TimeDomain): void {
    if (timeMs !== this.expiryMs) this.keeper.in(domain).delete(this, timeMs);
  }
}
