import type { TimeFormat } from '../../plan/columns.js';
import { displayTime } from '../text-lines.js';
import { likelyUnitOf, TimeReader } from '../times.js';

const DATE_AS_DIGITS = /^(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])(?:\d{4}|\d{6})?$/;
/** A spreadsheet counts days from 1900, and the time of day as a fraction. */
const SERIAL_DATE = /^[345]\d{4}[.,]\d+$/;

/** What to tell the user about a number that is probably not meant as an epoch number in this unit. */
export function unitWarningOf(format: TimeFormat, text: string): string | undefined {
  const { unit = 'ms' } = format;
  const likely = likelyUnitOf(Number(text));
  if (likely === unit || !(likely || DATE_AS_DIGITS.test(text) || SERIAL_DATE.test(text))) return undefined;
  const timeMs = new TimeReader(format, {}).fromValue(text.replace(',', '.'));
  const landing = Number.isNaN(timeMs) ? 'beyond all dates' : `on ${displayTime(timeMs).split('T')[0]}`;
  const advice = likely
    ? `It probably needs --time-unit ${likely}.`
    : 'If it is a date, write it as 2024-01-31 or 20240131T101112.';
  return `the time ${text} falls ${landing} when read as ${unit}. ${advice}`;
}
