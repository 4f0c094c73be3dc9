/* Words the reason for which a record is rejected, with the flag that would have it read. */

import { quoteValue } from '../data/quote-value.js';
import { type Column, namesOf } from '../plan/columns.js';
import { isFlagJob, setting, settingTo } from '../setting-names.js';
import { amountOf } from './amounts.js';
import { isTimeOfDay } from './detection/time-doubts.js';
import { type Conventions, hasCells } from './dialect.js';
import { decimalMarkOf } from './numbers.js';
import { dateOrderOf, readDateText } from './times/date-text.js';
import { likelyUnitOf } from './times/epoch-numbers.js';

/** Why a value cannot fill a column. */
export function complaint(column: Column, value: unknown, conventions: Conventions): string {
  const { selector, type } = column;
  const isMissing = (each: unknown): boolean => each === undefined || each === null || each === '';
  if (type === 'key' && typeof selector === 'object' && Array.isArray(value)) {
    const part = value.findIndex((each) => isMissing(each) && (each !== '' || hasCells(conventions)));
    if (part >= 0) return complaint({ ...column, selector: selector[part] }, value[part], conventions);
  }
  const names = namesOf(column).map((name) => `"${name}"`);
  const subject = names.join(isMissing(value) ? ' or ' : ' with ') || `the ${type} function's result`;
  if (isMissing(value)) return `no ${type}: ${subject} is ${value === '' ? 'empty' : 'missing'}`;
  const text = typeof value === 'object' || typeof value === 'symbol' ? undefined : String(value).trim();
  const advice =
    text && (type === 'time' ? timeAdviceOn(column, text, conventions) : numberAdviceOn(column, text, conventions));
  return `${subject} is ${quoteValue(value)}, which ${advice || `is not a ${type}`}`;
}

function numberAdviceOn({ type, selector }: Column, text: string, conventions: Conventions): string | undefined {
  if (type !== 'number' || !decimalMarkOf(amountOf(text)?.digits ?? text)) return undefined;
  if (!hasCells(conventions) && amountOf(text)?.currency)
    return `is an amount whose decimal mark is not known: set ${setting('--decimal')}`;
  if (!hasCells(conventions))
    return conventions.hasDecimalCommas
      ? "could be two numbers: name its column in the source's numbers option"
      : undefined;
  const mark =
    conventions.decimal ?? (decimalMarkOf(text) === 'either' ? undefined : conventions.columnMarks?.[String(selector)]);
  return mark
    ? `is not a number with "${mark}" as its decimal mark (${setting('--decimal')})`
    : `could be two numbers: set ${setting('--decimal')}`;
}

function timeAdviceOn(column: Extract<Column, { type: 'time' }>, text: string, conventions: Conventions): string {
  if (column.pattern !== undefined)
    return `is not a time of the form ${quoteValue(column.pattern)} (${setting('--time-format')})`;
  const unit = likelyUnitOf(Number(text));
  if (unit)
    return `is too large for a time in ${column.unit ?? 'ms'}: set ${settingTo('--time-unit', unit, `timeUnit: '${unit}'`)}`;
  const order = column.dateOrder ?? conventions.dateOrder;
  const { wallMs, zone } = readDateText(text, order);
  if (zone && !Number.isNaN(wallMs))
    return `is not a time in a known zone: set ${setting('--time-zone')}, and write the letters as they are in ${setting('--time-format')}`;
  if (dateOrderOf(text))
    return order
      ? `is not a ${order} date (${setting('--date-order')})`
      : `needs ${setting('--date-order')} to tell its day from its month`;
  if (isTimeOfDay(text))
    return `is not a time, since it has no date: name the field with the date in ${isFlagJob() ? 'a --time' : "withTimestampAssigner's list"} before it`;
  return `is not a time: for another form, set ${setting('--time-format')}`;
}
