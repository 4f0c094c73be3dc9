import { quoteValue } from '../data/quote-value.js';
import type { Column } from '../plan/columns.js';
import { dateOrderOf } from './date-text.js';
import type { Conventions } from './dialect.js';
import { decimalMarkOf } from './numbers.js';
import { likelyUnitOf } from './times.js';

/** Why a value cannot fill a column. */
export function complaint(column: Column, value: unknown, conventions: Conventions): string {
  const { selector, type } = column;
  const subject = typeof selector === 'string' ? `"${selector}"` : `the ${type} function's result`;
  if (value === undefined || value === null || value === '')
    return `no ${type}: ${subject} is ${value === '' ? 'empty' : 'missing'}`;
  const advice =
    typeof value === 'object' || typeof value === 'symbol'
      ? undefined
      : adviceOn(column, String(value).trim(), conventions);
  return `${subject} is ${quoteValue(value)}, which ${advice ?? `is not a ${type}`}`;
}

function adviceOn(column: Column, text: string, conventions: Conventions): string | undefined {
  const { separator, decimal, hasDecimalCommas, dateOrder } = conventions;
  if (column.type === 'number' && !separator && hasDecimalCommas && decimalMarkOf(text))
    return "could be two numbers: name its column in the source's numbers option";
  if (column.type === 'number' && separator && decimalMarkOf(text))
    return decimal
      ? `is not a number with "${decimal}" as its decimal mark (--decimal)`
      : 'could be two numbers: set --decimal';
  if (column.type !== 'time') return undefined;
  const unit = likelyUnitOf(Number(text));
  if (unit) return `is too large for a time in ${column.unit ?? 'ms'}: set --time-unit ${unit}`;
  const order = column.dateOrder ?? dateOrder;
  if (dateOrderOf(text))
    return order ? `is not a ${order} date (--date-order)` : 'needs --date-order to tell its day from its month';
  return undefined;
}
