import { RECORD } from '../data/batch.js';
import { assert } from '../errors.js';
import type { NamedAggregate } from '../operators/aggregates/spec.js';
import type { AssignerSpec, RegularAssigner, WindowSpec } from '../operators/windows/spec.js';
import type { WindowNode } from '../plan/plan.js';
import { isFlagJob, setting, settingTo } from '../setting-names.js';
import { DAY_MS } from '../time/duration.js';
import type { Pipeline } from './pipeline.js';
import { EVENT_TIME, viewNameOf } from './source-table.js';
import { identifier, indented, interval, type Properties, refusal } from './syntax.js';

export const RECORDS_VIEW = identifier('records');
const TIME_COLUMN = `DESCRIPTOR(${identifier(EVENT_TIME)})`;
const INSTANT = 'TIMESTAMP_LTZ(3)';
/** 1970 began on a Thursday. */
const FIRST_MONDAY_MS = 4 * DAY_MS;
const NUMBER_FUNCTIONS = { sum: 'SUM', min: 'MIN', max: 'MAX', mean: 'AVG' } as const;

export interface ResultColumn {
  readonly name: string;
  readonly type: string;
  readonly expression: string;
}

export interface Query {
  readonly select: string;
  readonly columns: readonly ResultColumn[];
  readonly settings: Properties;
}

export function queryOf({ key, window }: Pipeline): Query {
  const { assigner, aggregates } = checked(window.spec);
  const keys = key ? [viewNameOf(key)] : [];
  const windows = windowsOf(assigner, keys);
  const columns: ResultColumn[] = [
    ...keys.map((expression) => ({ name: 'key', type: 'STRING', expression })),
    ...['start', 'end'].map((name) => ({ name, type: INSTANT, expression: `CAST(window_${name} AS ${INSTANT})` })),
    ...aggregates.map((spec) => ({ name: spec.name, ...aggregateOf(spec, window) })),
  ];
  const selected = indented(columns.map(({ name, expression }) => `${expression} AS ${identifier(name)}`));
  return {
    select: `SELECT\n${selected}\nFROM TABLE(${windows})\nGROUP BY ${[...keys, 'window_start', 'window_end'].join(', ')}`,
    columns,
    settings: {
      // Flink lays windows out on the session's wall clock, which by default is the machine's.
      'table.local-time-zone': assigner.type === 'calendar' ? assigner.zone : 'UTC',
      'table.optimizer.agg-phase-strategy': aggregates.some(isByArrival) ? 'ONE_PHASE' : undefined,
    },
  };
}

function isByArrival({ type }: NamedAggregate): boolean {
  return type === 'first' || type === 'last' || type === 'list';
}

function checked(spec: WindowSpec): WindowSpec {
  const { assigner, allowedLatenessMs, trigger, evictor, aggregates } = spec;
  if (allowedLatenessMs > 0) {
    throw refusal(
      `allowed lateness (${setting('--allowed-lateness')})`,
      `a window fires once there. Leave it out, and wait longer with ${setting('--out-of-orderness')}`,
    );
  }
  if (trigger.type !== 'default')
    throw refusal(`the ${trigger.type} trigger`, 'a window fires only at its end there. Leave it out');
  if (spec.earlyMs !== undefined)
    throw refusal(setting('--early'), 'a window fires only at its end there. Leave it out');
  if (spec.mostEmptyWindows !== undefined)
    throw refusal(setting('--fill-gaps'), 'an empty window has no result there. Leave it out');
  if (evictor) throw refusal('an evictor', 'a window keeps all its records there. Leave it out');
  const isTumbling = assigner.type === 'regular' ? assigner.sizeMs === assigner.slideMs : assigner.type !== 'session';
  const ordered = aggregates.find(isByArrival);
  if (isTumbling || !ordered) return spec;
  throw refusal(
    `the aggregate "${ordered.name}" (${ordered.type}) of sliding or session windows`,
    'they lose the order of arrival there. Use tumbling windows, or another aggregate',
  );
}

function windowsOf(assigner: AssignerSpec, keys: readonly string[]): string {
  if (assigner.type === 'global')
    throw refusal('a global window', 'every window has an end there. Use tumbling, sliding or session windows');
  if (assigner.time === 'processing')
    throw refusal('processing-time windows', 'only event time is translated. Use event-time windows');
  if (assigner.type === 'regular') return regularWindows(assigner);
  if (assigner.type === 'calendar') {
    if (assigner.unit === 'month')
      throw refusal(
        'windows of a month',
        `a window has a fixed size there. Use ${settingTo('--window', 'day or week', "calendar('day') or calendar('week')")}`,
      );
    const [sizeMs, offsetMs] = assigner.unit === 'day' ? [DAY_MS, 0] : [7 * DAY_MS, FIRST_MONDAY_MS];
    return regularWindows({ sizeMs, slideMs: sizeMs, offsetMs });
  }
  if ('gapOf' in assigner) throw refusal("the function that gives a session's gap", 'a gap is fixed there. Give one');
  const partition = keys.map((key) => ` PARTITION BY ${key}`).join('');
  return `SESSION(TABLE ${RECORDS_VIEW}${partition}, ${TIME_COLUMN}, ${interval(assigner.gapMs, 'a gap')})`;
}

function regularWindows({ sizeMs, slideMs, offsetMs }: Omit<RegularAssigner, 'type' | 'time'>): string {
  if (sizeMs % slideMs !== 0) {
    throw refusal(
      `windows of ${sizeMs} ms that slide by ${slideMs} ms`,
      `the size must be a multiple of the slide there. Change ${isFlagJob() ? '--window or --slide' : 'one of them'}`,
    );
  }
  const lengths = sizeMs === slideMs ? [sizeMs] : [slideMs, sizeMs];
  const offsets = offsetMs === 0 ? [] : [(offsetMs + slideMs) % slideMs];
  const intervals = [...lengths, ...offsets].map((ms) => interval(ms, 'a window')).join(', ');
  return `${sizeMs === slideMs ? 'TUMBLE' : 'HOP'}(TABLE ${RECORDS_VIEW}, ${TIME_COLUMN}, ${intervals})`;
}

function aggregateOf(spec: NamedAggregate, { columns }: WindowNode): Omit<ResultColumn, 'name'> {
  const input = (type: 'number' | 'value', index: number): string => {
    if (type === 'value' && index === RECORD)
      throw refusal(`the aggregate "${spec.name}"`, 'it lists whole records. Give list() a field');
    const column = columns.find((each) => each.type === type && each.index === index);
    assert(column, "a window has its aggregates' columns");
    return viewNameOf(column);
  };
  const gathered = (name: string): string => `ARRAY_AGG(${name}) FILTER (WHERE ${name} IS NOT NULL)`;
  switch (spec.type) {
    case 'count':
      return { type: 'BIGINT', expression: 'COUNT(*)' };
    case 'firing':
      return { type: 'STRING', expression: "'on-time'" };
    case 'sum':
    case 'min':
    case 'max':
    case 'mean':
      return { type: 'DOUBLE', expression: `${NUMBER_FUNCTIONS[spec.type]}(${input('number', spec.number)})` };
    case 'quantile': {
      // Flink's own PERCENTILE interpolates, where ours is the nearest rank.
      const name = input('number', spec.number);
      const rank = `GREATEST(1, CAST(CEIL(${spec.fraction} * COUNT(${name})) AS INT))`;
      return { type: 'DOUBLE', expression: `ARRAY_SORT(${gathered(name)})[${rank}]` };
    }
    case 'distinct':
      return { type: 'BIGINT', expression: `COUNT(DISTINCT ${input('value', spec.value)})` };
    case 'first':
    case 'last':
      return { type: 'STRING', expression: `${spec.type.toUpperCase()}_VALUE(${input('value', spec.value)})` };
    case 'list':
      return { type: 'ARRAY<STRING>', expression: gathered(input('value', spec.value)) };
    case 'earliest':
    case 'latest':
    case 'top':
      throw refusal(
        `the aggregate "${spec.name}" (${spec.type})`,
        'there is no such function. Use first or last, which go by arrival',
      );
    case 'custom':
      throw refusal(`the aggregate "${spec.name}"`, 'a script cannot call its JavaScript. Use a built-in aggregate');
  }
}
