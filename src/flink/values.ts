// Every field is declared as text and converted here, so that a header or a damaged record cannot fail the job.
import type { TimeFormat, TimeUnit } from '../plan/columns.js';
import type { DecimalMark } from '../plan/plan.js';
import { literal } from './syntax.js';

export type TimeForm = 'epoch' | 'iso';

/** What `timeOf` reads. */
export const TIME_FORMS: Readonly<Record<TimeForm, RegExp>> = {
  epoch: /^-?\d+(?:\.\d+)?$/,
  iso: /^\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d(?::?\d\d)?)?)?$/,
};

/** In 1653. It marks a row without a time, such as a header, because NULL would fail the job before any filter. */
export const NO_TIME = 'TO_TIMESTAMP_LTZ(-10000000000000, 3)';

const MS_PER_UNIT: Readonly<Record<TimeUnit, string>> = { s: '1000', ms: '1', us: '0.001', ns: '0.000001' };
const MISSING_WORDS = ['', 'na', 'n/a', '#n/a', 'null', 'nan', '\\n'].map(literal).join(', ');
/** Its first group is the date and the time of day, down to milliseconds. */
const WALL_CLOCK = String.raw`^(\d{4}-\d\d-\d\d( [\d:.]{5,12})?)\d*(Z|[+-][\d:]+)?$`;

function epochTimeOf(text: string, unit: TimeUnit): string {
  const ms =
    unit === 'ms'
      ? `TRY_CAST(${text} AS BIGINT)`
      : `CAST(FLOOR(TRY_CAST(${text} AS DECIMAL(29, 9)) * ${MS_PER_UNIT[unit]}) AS BIGINT)`;
  return `TO_TIMESTAMP_LTZ(${ms}, 3)`;
}

/** Flink's parser wants one exact pattern and the zone apart from it, so the text is padded and split. */
function isoTimeOf(text: string, zone: string): string {
  const wall = `REGEXP_EXTRACT(REPLACE(${text}, 'T', ' '), '${WALL_CLOCK}', 1)`;
  const padding = `SUBSTRING('0000-00-00 00:00:00.000',\n        CHAR_LENGTH(${wall}) + 1)`;
  const offset = `REGEXP_EXTRACT(${text}, ':[\\d.]+(Z|[+-][01]\\d(:?[0-5]\\d)?)$', 1)`;
  const parts = [`${wall}\n      || ${padding}`, "'yyyy-MM-dd HH:mm:ss.SSS'", `COALESCE(${offset}, ${literal(zone)})`];
  return `TO_TIMESTAMP_LTZ(\n      ${parts.join(',\n      ')})`;
}

/** An instant, or `NO_TIME` if the text has none of the forms. */
export function timeOf(text: string, forms: readonly TimeForm[], { unit = 'ms', zone = 'UTC' }: TimeFormat): string {
  const readings = forms.map((form) => (form === 'epoch' ? epochTimeOf(text, unit) : isoTimeOf(text, zone)));
  return `COALESCE(\n    ${[...readings, NO_TIME].join(',\n    ')})`;
}

/** The text, or NULL if it is one of the words that stand for no value. */
export function presentOf(text: string): string {
  return `CASE WHEN LOWER(${text}) NOT IN (${MISSING_WORDS}) THEN ${text} END`;
}

/** A double, or NULL if the text is no number. */
export function numberOf(text: string, decimal: DecimalMark | undefined): string {
  return `TRY_CAST(${decimal === ',' ? `REPLACE(${text}, ',', '.')` : text} AS DOUBLE)`;
}
