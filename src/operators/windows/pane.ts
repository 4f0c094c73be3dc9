import type { TimeDomain } from '../timers/time-domain.js';
import type { TimeKeeper } from '../timers/time-keeper.js';
import type { TriggerContext } from './triggers.js';

/** One window of one key. */
export class Pane<Contents> implements TriggerContext<unknown> {
  contents: Contents | undefined;
  state: unknown;
  /** Whether it has had a record since it last fired early. A new one, or one that is restored, counts as changed. */
  hasChanged = true;

  constructor(
    /** What its timers know it by. */
    readonly id: number,
    readonly keyId: number,
    readonly start: number,
    readonly end: number,
    /** When it is forgotten, in the windows' own time. */
    readonly expiryMs: number,
    private readonly keeper: TimeKeeper,
  ) {}

  get watermark(): number {
    return this.keeper.watermarkMs;
  }

  get now(): number {
    return this.keeper.nowMs;
  }

  setTimer(timeMs: number, domain?: TimeDomain): void {
    this.keeper.in(domain).set(this.id, timeMs);
  }

  /** A trigger cannot delete the timer that forgets the window. */
  deleteTimer(timeMs: number, domain?: TimeDomain): void {
    if (timeMs !== this.expiryMs) this.keeper.in(domain).delete(this.id, timeMs);
  }
}
