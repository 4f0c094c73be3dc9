import { quoteValue } from '../data/quote-value.js';
import { UsageError } from '../errors.js';
import { DAY_MS } from '../time/duration.js';

/** An interval's leading field has two digits unless it says otherwise, and Flink allows at most three. */
const MOST_DAYS = 999;
const UNITS = Object.entries({ DAY: DAY_MS, HOUR: 3_600_000, MINUTE: 60_000, SECOND: 1000 });

/** Options of a table, or settings of a session. Those that are undefined are left out. */
export type Properties = Readonly<Record<string, string | undefined>>;

/** `what` names the part of the job, and `why` gives the reason and a way out. */
export function refusal(what: string, why: string): UsageError {
  return new UsageError(`Cannot export ${what} to Flink SQL: ${why}.`);
}

/** Flink's parser takes no line break in a name, and its tools split scripts by lines. */
function requireOneLine(text: string): string {
  if (!/\p{Cc}/u.test(text)) return text;
  throw refusal(quoteValue(text), 'it has a control character, such as a line break. Rename it');
}

export function identifier(name: string): string {
  if (name === '') throw refusal('an empty name', 'every column there needs one. Rename it');
  return `\`${requireOneLine(name).replaceAll('`', '``')}\``;
}

export function literal(text: string): string {
  return `'${requireOneLine(text).replaceAll("'", "''")}'`;
}

/** `what` names the duration, for the error. */
export function interval(ms: number, what: string): string {
  const whole = UNITS.find(([, unitMs]) => ms % unitMs === 0 && ms / unitMs < 100);
  if (whole) return `INTERVAL '${ms / whole[1]}' ${whole[0]}`;
  if (ms < 100_000) return `INTERVAL '${(ms / 1000).toFixed(3)}' SECOND`;
  const days = Math.floor(ms / DAY_MS);
  if (days > MOST_DAYS) throw refusal(`${what} of ${days} days`, `an interval has at most ${MOST_DAYS}. Shorten it`);
  return `INTERVAL '${days} ${new Date(ms).toISOString().slice(11, 23)}' DAY(3) TO SECOND(3)`;
}

/** In lines of at most 120 characters. */
export function warningComment(text: string): string {
  return `-- Warning: ${text}`.replace(/(?=.{115})(.{1,114}) /g, '$1\n--   ');
}

export function warningsIn(script: string): string[] {
  return script.replaceAll('\n--   ', ' ').match(/(?<=^-- )Warning: .*/gm) ?? [];
}

export function indented(items: readonly string[], separator = ','): string {
  return items.map((item) => `  ${item}`).join(`${separator}\n`);
}

export function assignments(properties: Properties): string[] {
  return Object.entries(properties).flatMap(([name, value]) =>
    value === undefined ? [] : [`${literal(name)} = ${literal(value)}`],
  );
}

export function createTable(name: string, columns: readonly string[], options: Properties): string {
  return `CREATE TEMPORARY TABLE ${identifier(name)} (\n${indented(columns)}\n) WITH (\n${indented(assignments(options))}\n);`;
}
