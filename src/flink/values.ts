// Every field is declared as text and converted here, so that a header or a damaged record cannot fail the job.
import type { TimeFormat, TimeUnit } from '../plan/columns.js';
import type { DecimalMark } from '../plan/plan.js';
import { literal } from './syntax.js';

export type TimeForm = 'epoch' | 'iso';

/** These patterns mean the same in Java. */
const numberForm = (mark: DecimalMark): string =>
  String.raw`^\s*[+-]?(\d+[${mark}]?\d*|[${mark}]\d+)([eE][+-]?\d+)?\s*$`;
const TIME_OF_DAY = String.raw`(([01]\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d+)?)?|24:00(:00(\.0+)?)?)`;
const OFFSET = String.raw`(Z|[+-](0\d|1[0-7])(:?[0-5]\d)?)`;

/** What `timeOf` reads. */
export const TIME_FORMS: Readonly<Record<TimeForm, RegExp>> = {
  epoch: new RegExp(numberForm('.')),
  iso: new RegExp(String.raw`^\d{4}-\d\d-\d\d([T ]${TIME_OF_DAY}${OFFSET}?)?$`),
};

/** In 1653. It marks a row without a time, such as a header, because NULL would fail the job before any filter. */
export const NO_TIME = 'TO_TIMESTAMP_LTZ(-10000000000000, 3)';

const MS_PER_UNIT: Readonly<Record<TimeUnit, string>> = { s: '1000', ms: '1', us: '0.001', ns: '0.000001' };
const MISSING_WORDS = ['', 'na', 'n/a', '#n/a', 'null', 'nan', '\\n'].map(literal).join(', ');

function epochTimeOf(text: string, unit: TimeUnit): string {
  const ms = `CAST(FLOOR(TRY_CAST(${text} AS DECIMAL(29, 9)) * ${MS_PER_UNIT[unit]}) AS BIGINT)`;
  return `CASE WHEN REGEXP(${text}, '${TIME_FORMS.epoch.source}')\n        THEN TO_TIMESTAMP_LTZ(${ms}, 3) END`;
}

/**
 * Flink's parser wants one exact pattern and the zone apart from it, so the text is padded and split. It would take
 * 30 February for the last day of that month, which a cast to a date does not.
 */
function isoTimeOf(text: string, zone: string): string {
  const wall = String.raw`REGEXP_EXTRACT(REPLACE(${text}, 'T', ' '), '^.{10}( [\d:.]{5,12})?', 0)`;
  const padding = `SUBSTRING('0000-00-00 00:00:00.000', CHAR_LENGTH(${wall}) + 1)`;
  const offset = String.raw`REGEXP_EXTRACT(${text}, ':[\d.]+${OFFSET}$', 1)`;
  const parts = [
    `${wall}\n            || ${padding}`,
    "'yyyy-MM-dd HH:mm:ss.SSS'",
    `COALESCE(${offset}, ${literal(zone)})`,
  ];
  const isValid = `REGEXP(${text}, '${TIME_FORMS.iso.source}')\n          AND TRY_CAST(LEFT(${text}, 10) AS DATE) IS NOT NULL`;
  return `CASE WHEN ${isValid}\n        THEN TO_TIMESTAMP_LTZ(\n          ${parts.join(',\n          ')}) END`;
}

/** An instant, or `NO_TIME` if the text has none of the forms. */
export function timeOf(text: string, forms: readonly TimeForm[], { unit = 'ms', zone = 'UTC' }: TimeFormat): string {
  const readings = forms.map((form) => (form === 'epoch' ? epochTimeOf(text, unit) : isoTimeOf(text, zone)));
  return `COALESCE(\n      ${[...readings, NO_TIME].join(',\n      ')})`;
}

/** The text, or NULL if it is one of the words that stand for no value. */
export function presentOf(text: string): string {
  return `CASE WHEN LOWER(${text}) NOT IN (${MISSING_WORDS}) THEN ${text} END`;
}

/** A double, or NULL if the text is no number. */
export function numberOf(text: string, decimal: DecimalMark | undefined): string {
  return `TRY_CAST(${decimal === ',' ? `REPLACE(${text}, ',', '.')` : text} AS DOUBLE)`;
}

/** Java would also read `10d`, `0x1p3` and `Infinity`. */
export function isNumber(text: string, decimal: DecimalMark | undefined): string {
  const form = numberForm(decimal ?? '.');
  return `REGEXP(${text}, '${form}') AND ABS(${numberOf(text, decimal)}) <= ${Number.MAX_VALUE.toExponential().toUpperCase()}`;
}

/** Flink gives an object as its text, where a run has no key. Neither has it for an array with an object or a null in it. */
export function isJsonKey(text: string): string {
  const start = String.raw`^(\{|\[("(\\.|[^"\\]++)*+"|[^"{n]++)*+[{n])`;
  return `NOT (REGEXP(${text}, '${start}') AND ${text} IS JSON)`;
}
