import { isDue, lastMsOf } from '../../kernels/window-rules.js';
import { END_OF_TIME } from '../../time/marks.js';
import type { TimeDomain } from '../timers/time-domain.js';
import type { TimerService } from '../timers/time-keeper.js';

/** Firing puts the window's result out. Purging drops its records, but keeps the window, its state and its timers. */
export type TriggerAction = 'continue' | 'fire' | 'purge' | 'fire-and-purge';

/** One window of one key, as its trigger sees it. It is valid only during the call. */
export interface TriggerContext<State> extends TimerService {
  readonly start: number;
  readonly end: number;
  /** The trigger's own value for this window. It and the timers go when the window does. */
  state: State | undefined;
}

/** Decides when a window fires. It replaces the default, which fires at the window's end. */
export interface TriggerFunction<T, State> {
  /** Called after the record has been added. */
  onRecord(record: T, timeMs: number, window: TriggerContext<State>): TriggerAction;
  /** Also called, a last time, when the window is about to be forgotten. */
  onTimer?(timeMs: number, window: TriggerContext<State>, domain: TimeDomain): TriggerAction;
  /** Sessions need this. It sets the state and timers of a merged window, from the states of its parts. */
  onMerge?(states: (State | undefined)[], window: TriggerContext<State>): void;
}

export type TriggerSpec =
  | { readonly type: 'default' }
  | { readonly type: 'count'; readonly count: number }
  /** Without a domain it runs in its window's time. */
  | { readonly type: 'continuous'; readonly everyMs: number; readonly domain?: TimeDomain }
  | { readonly type: 'purging'; readonly inner: TriggerSpec }
  | { readonly type: 'custom'; readonly functions: TriggerFunction<unknown, unknown> };

/** The user's own functions within a trigger, if it has any. */
export function customFunctionsOf(spec: TriggerSpec): TriggerFunction<unknown, unknown> | undefined {
  return spec.type === 'purging' ? customFunctionsOf(spec.inner) : spec.type === 'custom' ? spec.functions : undefined;
}

const fireIf = (condition: boolean): TriggerAction => (condition ? 'fire' : 'continue');

const NEVER: TriggerFunction<unknown, never> = { onRecord: () => 'continue' };

/** Fires at the window's end, and in event time again for each record after that. */
function atEnd(domain: TimeDomain): TriggerFunction<unknown, never> {
  return {
    onRecord(_record, _timeMs, window) {
      if (domain === 'event' && isDue(window.end, window.watermark)) return 'fire';
      window.setTimer(lastMsOf(window.end), domain);
      return 'continue';
    },
    onTimer: (timeMs, window) => fireIf(timeMs === lastMsOf(window.end)),
  };
}

function everyRecords(count: number): TriggerFunction<unknown, number> {
  return {
    onRecord(_record, _timeMs, window) {
      const seen = (window.state ?? 0) + 1;
      window.state = seen >= count ? undefined : seen;
      return fireIf(seen >= count);
    },
    onMerge(counts, window) {
      window.state = counts.reduce((sum: number, seen) => sum + (seen ?? 0), 0);
    },
  };
}

/** Its state is the time of its next early firing. */
function continuously(everyMs: number, ownDomain: TimeDomain): TriggerFunction<unknown, number> {
  const arm = (timeMs: number, window: TriggerContext<number>): void => {
    window.state = Math.min(timeMs, lastMsOf(window.end));
    window.setTimer(window.state, ownDomain);
  };
  return {
    onRecord(_record, eventTimeMs, window) {
      if (ownDomain === 'event' && isDue(window.end, window.watermark)) return 'fire';
      const timeMs = ownDomain === 'event' ? eventTimeMs : window.now;
      window.setTimer(lastMsOf(window.end), ownDomain);
      if (window.state === undefined) arm(timeMs - (timeMs % everyMs) + everyMs, window);
      return 'continue';
    },
    onTimer(timeMs, window, domain) {
      if (domain !== ownDomain || timeMs === lastMsOf(window.end)) return fireIf(domain === ownDomain);
      // A global window has no end to stop at, so when the input ends it fires just once, from its last timer.
      if (timeMs !== window.state || (window.watermark === END_OF_TIME && window.end === END_OF_TIME))
        return 'continue';
      // A timer runs ahead of the clock only when the input has ended, and then the last firing is enough.
      if (ownDomain === 'processing' && timeMs > window.now) return 'continue';
      arm(timeMs + everyMs, window);
      return 'fire';
    },
    onMerge(times, window) {
      const earliestMs = Math.min(...times.map((timeMs) => timeMs ?? END_OF_TIME));
      if (earliestMs < END_OF_TIME) arm(earliestMs, window);
    },
  };
}

function purging(inner: TriggerFunction<unknown, unknown>): TriggerFunction<unknown, unknown> {
  const withPurge = (action: TriggerAction = 'continue'): TriggerAction =>
    action === 'fire' ? 'fire-and-purge' : action;
  return {
    onRecord: (record, timeMs, window) => withPurge(inner.onRecord(record, timeMs, window)),
    onTimer: (timeMs, window, domain) => withPurge(inner.onTimer?.(timeMs, window, domain)),
    onMerge: (states, window) => inner.onMerge?.(states, window),
  };
}

/** `domain` is the time that the windows end in. A global window has none. */
export function createTrigger(spec: TriggerSpec, domain: TimeDomain | undefined): TriggerFunction<unknown, unknown> {
  switch (spec.type) {
    case 'default':
      return domain ? atEnd(domain) : NEVER;
    case 'count':
      return everyRecords(spec.count);
    case 'continuous':
      return continuously(spec.everyMs, spec.domain ?? domain ?? 'event');
    case 'purging':
      return purging(createTrigger(spec.inner, domain));
    case 'custom':
      return spec.functions;
  }
}
