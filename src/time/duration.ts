import { UsageError } from '../errors.js';

type Unit = 'ms' | 's' | 'm' | 'h' | 'd';

/** Milliseconds, or text such as `'500ms'`, `'10s'`, `'1.5m'`, `'1h30m'` or `'1d'`. */
export type Duration = number | '0' | `${number}${Unit}` | `${number}${Unit}${string}${Unit}`;

export const DAY_MS = 86_400_000;
const UNIT_MS: Readonly<Record<string, number>> = { d: DAY_MS, h: 3_600_000, m: 60_000, s: 1000, ms: 1 };
const WHOLE = /^-?(?:\d+(?:\.\d+)?(?:ms|[smhd]))+$/;
const PART = /([\d.]+)(ms|[smhd])/g;

/** Whole milliseconds, of either sign. `name` says in an error where the duration was given. */
export function parseDuration(duration: number | string, name: string): number {
  const ms = typeof duration === 'string' ? parseText(duration, name) : duration;
  if (Number.isSafeInteger(ms)) return ms;
  throw new UsageError(`${name} must be a whole number of milliseconds, but it is ${duration}.`);
}

function parseText(text: string, name: string): number {
  if (text === '0') return 0;
  if (!WHOLE.test(text)) {
    throw new UsageError(
      `${name} is "${text}", which is not a duration. Write a number with a unit (ms, s, m, h or d), such as 500ms, 10s or 1h30m.`,
    );
  }
  let ms = 0;
  for (const [, amount, unit] of text.matchAll(PART)) ms += Number(amount) * UNIT_MS[unit];
  // 1.1 * 1000 is not quite 1100 in binary.
  return Number((text.startsWith('-') ? 0 - ms : ms).toPrecision(15));
}

export function positiveDuration(duration: number | string, name: string): number {
  const ms = parseDuration(duration, name);
  if (ms <= 0) throw new UsageError(`${name} must be longer than 0, but it is ${duration}.`);
  return ms;
}

export function nonNegativeDuration(duration: number | string, name: string): number {
  const ms = parseDuration(duration, name);
  if (ms < 0) throw new UsageError(`${name} cannot be negative, but it is ${duration}.`);
  return ms;
}

/** The shortest text that `parseDuration` reads as `ms`. */
export function formatDuration(ms: number): string {
  if (ms <= 0) return ms === 0 ? '0' : `-${formatDuration(-ms)}`;
  let text = '';
  let remainingMs = Math.round(ms);
  for (const [unit, unitMs] of Object.entries(UNIT_MS)) {
    if (remainingMs >= unitMs) text += `${Math.floor(remainingMs / unitMs)}${unit}`;
    remainingMs %= unitMs;
  }
  return text;
}

/** A round duration that is at most a tenth longer, such as 5,600 ms for 5,531. */
export function roundUpDuration(ms: number): number {
  const unitMs = Object.values(UNIT_MS).find((each) => ms >= 10 * each) ?? 1;
  const stepMs = unitMs === 1 && ms >= 1000 ? 100 : unitMs;
  return Math.ceil(ms / stepMs) * stepMs;
}
