/* The error for a field that an input does not have, and advice on the likely causes. */

import { quoteValue } from '../../data/quote-value.js';
import { UsageError } from '../../errors.js';
import { setting, settingTo } from '../../setting-names.js';

export const MOST_LISTED_FIELDS = 100;

export function logAdvice(): string {
  const pattern = String.raw`^(?<time>\S+) (?<level>\S+)`;
  const example = settingTo('--format', `lines --pattern '${pattern}'`, `{ pattern: /${pattern}/ }`);
  return `If it is a log, name the fields of its lines with a regular expression, as in ${example}.`;
}

export function unknownField(name: string, field: string, known: Iterable<string>, advice = ''): UsageError {
  const list = [...known].slice(0, MOST_LISTED_FIELDS).map(quoteValue).join(', ');
  return new UsageError(`${name} has no field ${quoteValue(field)}. Its fields are: ${list}.${advice && ` ${advice}`}`);
}

/** Whether what was taken for a table's header may well be a line of a log. */
export function looksLikeLog(name: string, header: readonly string[]): boolean {
  return header.length === 1 || /\.log\b/.test(name) || header.some((cell) => /\d:\d\d|\d \D|\w=\S|[[{]/.test(cell));
}

/** For the names of an input that is not UTF-8. Nothing if another code page would not change them. */
export function encodingAdviceOn(names: Iterable<string>): string | undefined {
  return [...names].some((name) => /\P{ASCII}/u.test(name))
    ? `They are not UTF-8, and were read as Windows-1252. If they look wrong, set ${setting('--encoding')}, such as windows-1250.`
    : undefined;
}
