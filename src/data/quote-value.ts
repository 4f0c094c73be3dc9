/* Shows a value in an error message. */

import { inspect } from 'node:util';

const LONGEST_QUOTED_VALUE = 80;

/** A value on one short line, for a message. */
export function quoteValue(value: unknown): string {
  const text =
    typeof value === 'string' ? JSON.stringify(value) : inspect(value, { breakLength: Number.POSITIVE_INFINITY });
  return text.length > LONGEST_QUOTED_VALUE ? `${text.slice(0, LONGEST_QUOTED_VALUE)}…` : text;
}
