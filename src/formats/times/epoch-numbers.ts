/* Turns epoch numbers of any unit into milliseconds. Parts of a millisecond are cut off, and never rounded up. */

import { TIME_UNITS, type TimeUnit } from '../../plan/columns.js';

/** The range of a JavaScript Date. */
export const LARGEST_TIME_MS = 8.64e15;
export const DIGITS_BELOW_MS: Readonly<Record<TimeUnit, number>> = { s: -3, ms: 0, us: 3, ns: 6 };
const LARGEST_TIME_DIGITS = 16;

/** NaN if it is no time. */
export function msOfNumber(number: number, digitsBelowMs: number): number {
  const ms = digitsBelowMs === 0 ? Math.floor(number) : scaledDown(number, digitsBelowMs);
  // Adding 0 turns −0 into 0.
  return Math.abs(ms) <= LARGEST_TIME_MS ? ms + 0 : Number.NaN;
}

/** Scaling can round either way, as 1.001 * 1000 falls short of 1001. So the nearest millisecond is scaled back, and compared. */
function scaledDown(number: number, digitsBelowMs: number): number {
  const factor = digitsBelowMs === 6 ? 1e6 : 1e3;
  const nearestMs = Math.round(digitsBelowMs > 0 ? number / factor : number * factor);
  return (digitsBelowMs > 0 ? nearestMs * factor : nearestMs / factor) > number ? nearestMs - 1 : nearestMs;
}

/** For a number as JavaScript writes them. It cuts the digits themselves, since a double may not hold them all. */
export function msOfText(text: string, digitsBelowMs: number): number {
  const [, sign, whole, fraction = '', exponent = '0'] = /^([+-]?)(\d*)(?:\.(\d*))?(?:e(.+))?$/i.exec(text) ?? [];
  const digits = `${whole}${fraction}`.replace(/^0+/, '');
  if (digits === '') return 0;
  const keptCount = Math.max(0, digits.length - fraction.length + Number(exponent) - digitsBelowMs);
  if (keptCount > LARGEST_TIME_DIGITS) return Number.NaN;
  const ms = Number(digits.padEnd(keptCount, '0').slice(0, keptCount));
  return msOfNumber(sign === '-' ? -ms - Number(/[1-9]/.test(digits.slice(keptCount))) : ms, 0);
}

/** The unit in which an epoch number is a date of our own age, if there is one. */
export function likelyUnitOf(number: number): TimeUnit | undefined {
  if (Number.isNaN(number)) return undefined;
  const yearIn = (unit: TimeUnit): number => new Date(number / 10 ** DIGITS_BELOW_MS[unit]).getUTCFullYear();
  return TIME_UNITS.find((unit) => yearIn(unit) >= 1990 && yearIn(unit) < 2100);
}
