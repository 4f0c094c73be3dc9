import { DAY_MS } from '../../time/duration.js';
import { temporal } from '../../time/zone.js';
import type { Grid } from './grid.js';
import type { CalendarAssigner } from './spec.js';

/** 1 January 1970 was a Thursday, and weeks start on Monday. */
const FIRST_MONDAY = -3;
/** The calendar repeats after 400 years, which lets windows go on beyond the range that dates have. */
const CYCLE_DAYS = 146_097;
const WINDOWS_PER_CYCLE = { day: CYCLE_DAYS, week: CYCLE_DAYS / 7, month: 4800 };
const CYCLES_WITH_DATES = 100;
const MOST_REMEMBERED_STARTS = 4096;

/** Local days, weeks or months, numbered from those of 1 January 1970. Each is a single slice. */
export class CalendarGrid implements Grid {
  readonly overlaps = false;
  readonly slidesPerWindow = 1;
  readonly offsetMs = 0;
  readonly slidesPerMs = 1 / DAY_MS;
  readonly #starts = new Map<number, number>();
  #recent = { window: 0, startMs: 0, endMs: 0 };

  constructor(private readonly assigner: CalendarAssigner) {}

  firstWindowOf(timeMs: number): number {
    return this.lastWindowOf(timeMs);
  }

  sliceOf(timeMs: number): number {
    return this.lastWindowOf(timeMs);
  }

  lastWindowOf(timeMs: number): number {
    const recent = this.#recent;
    if (timeMs >= recent.startMs && timeMs < recent.endMs) return recent.window;
    if (!(Math.abs(timeMs) <= Number.MAX_SAFE_INTEGER)) return timeMs * Number.POSITIVE_INFINITY;
    // Windows of average length give the right one, or a neighbour.
    let window = Math.floor((timeMs / DAY_MS / CYCLE_DAYS) * WINDOWS_PER_CYCLE[this.assigner.unit]);
    while (this.startOf(window) > timeMs) window--;
    while (this.endOf(window) <= timeMs) window++;
    this.#recent = { window, startMs: this.startOf(window), endMs: this.endOf(window) };
    return window;
  }

  startOf(window: number): number {
    if (!Number.isFinite(window)) return window;
    let startMs = this.#starts.get(window);
    if (startMs === undefined) {
      startMs = this.#computeStartOf(window);
      if (this.#starts.size === MOST_REMEMBERED_STARTS) this.#starts.clear();
      this.#starts.set(window, startMs);
    }
    return startMs;
  }

  endOf(window: number): number {
    return this.startOf(window + 1);
  }

  #computeStartOf(window: number): number {
    const { unit, zone } = this.assigner;
    const cycles = Math.trunc(window / WINDOWS_PER_CYCLE[unit]);
    const skippedCycles = Math.sign(cycles) * Math.max(0, Math.abs(cycles) - CYCLES_WITH_DATES);
    const dated = window - skippedCycles * WINDOWS_PER_CYCLE[unit];
    const distance =
      unit === 'month' ? { months: dated } : { days: unit === 'week' ? dated * 7 + FIRST_MONDAY : dated };
    const { epochMilliseconds } = new (temporal().PlainDate)(1970, 1, 1).add(distance).toZonedDateTime(zone);
    return epochMilliseconds + skippedCycles * CYCLE_DAYS * DAY_MS;
  }
}
