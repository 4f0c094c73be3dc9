import { type Command, Option } from 'commander';
import { messageOf, requireCount, UsageError } from '../errors.js';
import { CALENDAR_UNITS } from '../operators/windows/spec.js';
import { DATE_ORDERS, TIME_UNITS } from '../plan/columns.js';
import { DECIMAL_MARKS, INPUT_FORMATS } from '../plan/plan.js';
import { nonNegativeDuration, parseDuration, positiveDuration } from '../time/duration.js';
import type { TopFlag, WindowFlag } from './flag-jobs/flag-job.js';
import { KAFKA_READ_OPTIONS } from './kafka.js';
import { isRepeatable, repeatable } from './repeatable.js';
import { say } from './status-area.js';

/** An option whose parser is told the flag's name, for its errors. */
export function parsed<Value>(
  flags: string,
  description: string,
  parse: (text: string, name: string) => Value,
): Option {
  return new Option(flags, description).argParser((text) => parse(text, flags.split(' ')[0]));
}

/** The flag of the first of these options that the user has given. */
export function firstGiven(options: readonly Option[], flags: object): string | undefined {
  const values = new Map(Object.entries(flags));
  // A flag such as --no-quotes has the value true until it is given.
  return options.find((option) =>
    option.negate ? values.get(option.attributeName()) === false : values.has(option.attributeName()),
  )?.long;
}

export function parseCount(text: string, name: string): number {
  if (!/^\d+$/.test(text)) throw new UsageError(`${name} must be a whole number, but it is "${text}".`);
  return requireCount(Number(text), name);
}

export function parseCounts(text: string, name: string): number[] {
  return text.split(',').map((each) => parseCount(each.trim(), `Each number of ${name}`));
}

function parseWindow(text: string, name: string): WindowFlag {
  const unit = CALENDAR_UNITS.find((each) => each === text);
  if (unit) return { unit };
  if (/^[a-z]+$|^\d+ ?(?:w|mo|y)[a-z]*$/i.test(text))
    throw new UsageError(
      `${name} is "${text}", but it must be a duration such as 1m, or ${CALENDAR_UNITS.join(', ')}.`,
    );
  return { sizeMs: positiveDuration(text, name), ...(text === '1d' && { unit: 'day' }) };
}

function parseTop(text: string, name: string): TopFlag {
  const [, count, by] = /^(\d+):(.+)$/s.exec(text) ?? [];
  if (by) return { count: parseCount(count, `The number of ${name}`), by };
  throw new UsageError(
    `${name} is "${text}", but it must be a number and an aggregate's name, such as 3:count or 3:sum_bytes.`,
  );
}

function parseColumns(text: string, name: string): string[] {
  const columns = text.split(',').map((column) => column.trim());
  if (!columns.includes('') && new Set(columns).size === columns.length) return columns;
  throw new UsageError(`${name} needs a different name for each column, with commas between, but it is "${text}".`);
}

function parseParams(text: string, name: string): unknown {
  try {
    return JSON.parse(text);
  } catch (cause) {
    throw new UsageError(`${name} must be JSON, such as '{"file":"events.csv"}', but it is not: ${messageOf(cause)}.`, {
      cause,
    });
  }
}

export const JOB_OPTIONS: readonly Option[] = [
  new Option('--format <format>', 'by default found from the name and the content').choices(INPUT_FORMATS),
  new Option('--encoding <name>', 'such as windows-1251; default UTF-8 or UTF-16, else Windows-1252'),
  parsed('--separator <character>', "between a table's cells, or tab; by default found from the content", (text) =>
    text === 'tab' || text === '\\t' ? '\t' : text,
  ),
  new Option('--no-quotes', 'a quote in a table is an ordinary character'),
  new Option('--pattern <regex>', 'for any log: its named groups are the fields of each line'),
  new Option('--decimal <mark>', "a table's decimal mark; by default found from its numbers").choices(DECIMAL_MARKS),
  parsed('--columns <names>', 'names for a table with no header row, such as key,ts,value', parseColumns),
  new Option('--follow', 'go on reading as files grow, rotate and appear in a folder'),
  repeatable(
    '--time <field>',
    'the event time: an epoch number or date text; twice for a date and a time of day; for Kafka, default the timestamp of the message',
  ),
  new Option('--time-format <pattern>', 'as for strptime, such as %Y%m%d; by default many usual forms are read'),
  new Option('--time-unit <unit>', 'of epoch numbers; default ms').choices(TIME_UNITS),
  new Option('--time-zone <zone>', 'of date text that has no offset, and of days, weeks and months; default UTC'),
  new Option('--date-order <order>', 'of dates such as 01/02/2024; by default found from the data').choices(
    DATE_ORDERS,
  ),
  repeatable('--key <field>', 'what to group by; repeatable; without it, one window covers everything'),
  new Option('--missing-key <text>', 'the key of the records that have none; by default they are rejected'),
  parsed(
    '--window <duration>',
    'the size of the windows, such as 10s; or day, week or month, in --time-zone',
    parseWindow,
  ),
  parsed('--slide <duration>', 'how often a window starts; default its size', positiveDuration),
  parsed(
    '--session <gap>',
    'in place of --window: windows that end after this long without a record',
    positiveDuration,
  ),
  parsed('--offset <duration>', "moves the windows' bounds", parseDuration),
  parsed(
    '--out-of-orderness <duration>',
    'how far the watermark trails the largest time; default 0',
    nonNegativeDuration,
  ),
  new Option('--complete', 'the input is all there, in any order: nothing is late, and windows fire at its end'),
  parsed(
    '--allowed-lateness <duration>',
    'how long a window fires again for stragglers; default 0',
    nonNegativeDuration,
  ),
  parsed('--idleness <duration>', 'stop waiting for a channel that has been quiet this long', positiveDuration),
  parsed(
    '--quiet-advance <duration>',
    'after this long without a record, let event time follow the clock',
    positiveDuration,
  ),
  parsed('--max-ahead <duration>', 'reject records this far ahead of the clock', nonNegativeDuration),
  parsed('--max-jump <duration>', 'reject records this far ahead of those around them', positiveDuration),
  repeatable(
    '--agg <aggregate>',
    'count (the default), or sum, min, max, mean, first, last, earliest, latest, list, distinct or p50 to p99.9 and a field, as in sum:bytes; repeatable',
  ),
  parsed(
    '--top <n:name>',
    "of each window's keys, only the n with the largest aggregate of this name, as in 3:sum_bytes",
    parseTop,
  ),
  new Option('--fill-gaps', "also a key's empty windows between two that have records"),
  parsed('--max-empty-windows <count>', 'the longest gap that --fill-gaps fills; default 100000', parseCount),
  parsed(
    '--early <duration>',
    'also give each open window that has changed, this often by the clock',
    positiveDuration,
  ),
  new Option('--partition <how>', 'deal records to the workers first, each of which then has a generator').choices([
    'rebalance',
    'hash',
  ]),
  ...KAFKA_READ_OPTIONS,
];

export const PARALLELISM_OPTION = parsed(
  '--parallelism <workers>',
  'worker threads; default the number of available cores, or fewer for small files',
  parseCount,
);
export const PARAMS_OPTION = parsed('--params <json>', 'for the function that builds the job of a module', parseParams);
export const REPORT_OPTION = new Option('--report <file.html>', 'draw it all on one self-contained page');

export function addOptions(command: Command, options: readonly Option[]): Command {
  for (const option of options) {
    command.addOption(option);
    if (!isRepeatable(option)) warnIfRepeated(command, option);
  }
  return command;
}

/** The values are not shown, since one may be a password. */
function warnIfRepeated(command: Command, option: Option): void {
  const values = new Set<unknown>();
  command.on(`option:${option.name()}`, (value: unknown) => {
    if (!values.has(value) && values.add(value).size === 2)
      say(`Warning: ${option.long} is given more than once, and only the last counts. Leave out the others.`);
  });
}
