/* Guesses, from a file's first records, the flags of a first job that will run on it. */

import type { Sample } from '../../connectors/sample.js';
import { isTimeOfDay, patternOfDigits, timeOfDayFieldIn } from '../../formats/detection/time-doubts.js';
import type { Conventions } from '../../formats/dialect.js';
import { NumberReader } from '../../formats/number-reader.js';
import { plainNumber } from '../../formats/numbers.js';
import { dateOrderOf } from '../../formats/times/date-text.js';
import { likelyUnitOf } from '../../formats/times/epoch-numbers.js';
import { TimeReader } from '../../formats/times/reader.js';
import { fieldPicker, isObject, joinedPicker } from '../../formats/values.js';
import type { DateOrder, TimeFormat } from '../../plan/columns.js';
import { parseDuration } from '../../time/duration.js';
import type { JobFlags } from './flag-job.js';
import { SYSLOG_TIME } from './line-pattern.js';

const DEEPEST_FIELD = 3;
/** The shortest that leaves enough records for each is chosen. */
const WINDOWS = ['1s', '1m', '1h', '1d'];
const RECORDS_PER_WINDOW = 10;
const FEWEST_WINDOWS = 2;
const MOST_KEYS = 1000;
const TIME_NAME = /time|date|stamp|created|(?:^|[_.\W])(?:at|ts|t|when)$/i;
const OTHER_TIME_NAME = /birth|expir|due|valid/i;
const DAY_AS_DIGITS = '%Y%m%d';
const ID_NAME = /(?:^|[_.\W])(?:id|no|code|zip|status|port|year|lat\w*|lon\w*|lng)$|[a-z]Id$/i;
/** These are running totals already, so their sum means nothing. */
const BALANCE_NAME = /balance|saldo|solde|cumul|running/i;
const SYSLOG_FORMAT = '%b %d %H:%M:%S';

export interface FieldSample {
  /** A dotted path, for a nested one. */
  readonly name: string;
  /** Those that are not empty. */
  readonly values: unknown[];
}

export function fieldSamplesOf(records: readonly unknown[]): FieldSample[] {
  const byName = new Map<string, unknown[]>();
  const note = (value: unknown, path: readonly string[]): void => {
    if (isObject(value) && !Array.isArray(value) && path.length < DEEPEST_FIELD) {
      for (const [name, inner] of Object.entries(value)) note(inner, [...path, name]);
      return;
    }
    const values = byName.get(path.join('.')) ?? [];
    if (value !== '' && value !== null) values.push(value);
    byName.set(path.join('.'), values);
  };
  for (const record of records) note(record, []);
  return [...byName].map(([name, values]) => ({ name, values }));
}

/** Adds to the flags that are `given`. Nothing if no field is a time. */
export function suggestFlags(
  { records, isWhole, layout: { dialect: conventions } }: Sample,
  given: JobFlags,
): string[] | undefined {
  const fields = fieldSamplesOf(records);
  const [time] = fields
    .flatMap((field) => timeGuessOf(field, records, conventions, given) ?? [])
    .sort((left, right) => right.likelihood - left.likelihood);
  if (!time) return undefined;
  const others = fields.filter(
    ({ name, values }) => !time.names.includes(name) && values.every((value) => !isObject(value)),
  );
  const numberReader = new NumberReader(undefined, conventions);
  const areNumbers = ({ values }: FieldSample): boolean =>
    values.length > 0 && values.every((value) => numberReader.read(value) !== undefined && !/^0\d/.test(String(value)));
  const isTime = (field: FieldSample): boolean => timeGuessOf(field, records, conventions, given) !== undefined;
  const key = given.key
    ? undefined
    : keyAmong(
        others.filter((field) => !(areNumbers(field) || isTime(field) || isTimeOfDay(String(field.values[0])))),
        records.length,
      );
  const amount = given.agg
    ? undefined
    : others.findLast(
        (field) => areNumbers(field) && !isTime(field) && !ID_NAME.test(field.name) && !BALANCE_NAME.test(field.name),
      );
  const { timesMs } = time;
  const spanMs = timesMs.reduce((a, b) => Math.max(a, b)) - timesMs.reduce((a, b) => Math.min(a, b));
  const mostWindows = Math.max(FEWEST_WINDOWS, timesMs.length / RECORDS_PER_WINDOW);
  const window = WINDOWS.find((each) => spanMs > 0 && spanMs <= mostWindows * parseDuration(each, 'A window')) ?? '1d';
  const isInOrder = isWhole && timesMs.every((timeMs, row) => row === 0 || timeMs >= timesMs[row - 1]);
  return [
    ...time.flags,
    ...(key ? ['--key', key] : []),
    ...(given.window || given.session ? [] : ['--window', window]),
    ...(amount ? ['--agg', 'count', '--agg', `sum:${amount.name}`] : []),
    ...(isInOrder || given.complete || given.follow || given.outOfOrderness ? [] : ['--complete']),
  ];
}

/** The first field that every record has, and whose values repeat. In a few records they may not have had the chance. */
function keyAmong(fields: readonly FieldSample[], recordCount: number): string | undefined {
  const counted = fields
    .filter(({ values }) => values.length === recordCount)
    .map(({ name, values }) => ({ name, count: new Set(values).size }));
  const repeating = counted.find(({ count }) => count > 1 && count <= Math.min(MOST_KEYS, recordCount / 2));
  return (repeating ?? counted.find(({ count, name }) => (count === 1 || recordCount < 10) && name !== 'rest'))?.name;
}

interface TimeGuess {
  readonly names: readonly string[];
  readonly flags: readonly string[];
  readonly timesMs: readonly number[];
  readonly likelihood: number;
}

function timeGuessOf(
  { name, values }: FieldSample,
  records: readonly unknown[],
  conventions: Conventions,
  given: JobFlags,
): TimeGuess | undefined {
  const texts = values.flatMap((value) => (isObject(value) ? [] : String(value).trim()));
  if (texts.length === 0) return undefined;
  const isNumber = plainNumber(texts[0], conventions) !== undefined;
  const mayBeDay = isNumber ? patternOfDigits(texts[0]) === DAY_AS_DIGITS : !texts[0].includes(':');
  const clock = mayBeDay ? timeOfDayFieldIn(records[0], name) : undefined;
  const names = clock === undefined ? [name] : [name, clock];
  // With a time of day after it, a day that is written as digits needs no format.
  const format = isNumber && clock !== undefined ? {} : formatOf(texts, given);
  const hasTimeName = TIME_NAME.test(name);
  if (isNumber && !(format.pattern || format.unit || hasTimeName || clock)) return undefined;
  const reader = new TimeReader(format, conventions);
  const pick = clock === undefined ? fieldPicker(name) : joinedPicker(names);
  const timesMs = records.map((record) => reader.fromValue(pick(record))).filter((timeMs) => !Number.isNaN(timeMs));
  if (timesMs.length * 2 <= texts.length) return undefined;
  const flags = [
    ...names.flatMap((each) => ['--time', each]),
    ...(format.pattern && !given.timeFormat ? ['--time-format', format.pattern] : []),
    ...(format.unit && format.unit !== 'ms' && !given.timeUnit ? ['--time-unit', format.unit] : []),
    ...(format.dateOrder && !given.dateOrder && !orderToldBy(texts) ? ['--date-order', format.dateOrder] : []),
  ];
  // A long number may be an id, and a field that some records lack would have them rejected.
  const isSure = !isNumber || clock !== undefined || (hasTimeName && (format.unit ?? format.pattern) !== undefined);
  const likelihood =
    Number(timesMs.length === records.length) * 4 +
    Number(isSure) * 2 +
    Number(hasTimeName && !OTHER_TIME_NAME.test(name));
  return { names, flags, timesMs, likelihood };
}

function formatOf(texts: readonly string[], given: JobFlags): TimeFormat {
  const [text] = texts;
  const pattern =
    given.timeFormat ??
    patternOfDigits(text) ??
    (new RegExp(`^${SYSLOG_TIME}$`).test(text) ? SYSLOG_FORMAT : undefined);
  if (pattern) return { pattern };
  const dateOrder = given.dateOrder ?? (dateOrderOf(text) && (orderToldBy(texts) ?? 'month-first'));
  return { unit: given.timeUnit ?? likelyUnitOf(Number(text)), dateOrder };
}

function orderToldBy(texts: readonly string[]): DateOrder | undefined {
  return texts.map(dateOrderOf).find((order) => order === 'day-first' || order === 'month-first');
}
