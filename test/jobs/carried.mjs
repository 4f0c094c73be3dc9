/* The ways in which a job can carry a record. It is plain JavaScript, so that a bare Node process can run it too. */

import { defineJob, input, list, read, tumbling, WatermarkStrategy } from 'tidemark';

/** Text that is equal only for values with the same types, the same order of fields, and the same shared parts. */
export function spell(value, met = new Map()) {
  if (typeof value === 'string') return `${value.length}'${value}`;
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value !== 'object' || value === null) return Object.is(value, -0) ? '-0' : String(value);
  if (met.has(value)) return `#${met.get(value)}`;
  met.set(value, met.size);
  const prototype = Object.getPrototypeOf(value);
  const kind = prototype === Object.prototype ? '' : prototype?.constructor.name;
  const spellAll = (parts) => parts.map((part) => spell(part, met)).join();
  if (value instanceof Map || value instanceof Set || ArrayBuffer.isView(value))
    return `${kind}(${spellAll([...value])})`;
  if (value instanceof RegExp) return `${kind}(${value})`;
  if (kind !== '' && !Array.isArray(value)) return `${kind}(${spell(value.valueOf?.(), met)})`;
  const fields = Object.keys(value).map((name) => `${name.length}'${name}:${spell(value[name], met)}`);
  return `${kind}${Array.isArray(value) ? value.length : ''}{${fields}}`;
}

function canGenerateCode() {
  try {
    return new Function('return true')();
  } catch (error) {
    if (error instanceof EvalError) return false;
    throw error;
  }
}

/** These call only what arrays have too, so the same route on an array says what should arrive. */
export const STATELESS_ROUTES = {
  untouched: (rows) => rows,
  spelt: (rows) => rows.map((row) => spell(row)),
  copied: (rows) => rows.map((row) => ({ ...row })),
  filtered: (rows) => rows.filter((row) => row.id % 5 !== 0),
  expanded: (rows) => rows.filter((row) => row.id % 2 === 0).flatMap((row) => [[row], row.id, row.v]),
  picked: (rows) => rows.map((row) => [row.id, row.v, row.user?.home?.city, row.c3, row.c199, row.é]),
};

export const keyOf = (row) => [row.site, [Number(row.id) % 2, row.site === 'a']];

const STATEFUL_ROUTES = {
  remembered: (rows) =>
    rows.keyBy(keyOf).process({
      onRecord(row, context) {
        context.emit({ key: context.key, time: context.time, before: context.state, id: row.id });
        context.state = row;
      },
    }),
  joined: (rows) => rows.keyBy('pair').intervalJoin(rows.keyBy('pair'), { lower: 1, upper: '1d' }),
  listed: (rows) => rows.keyBy('site').window(tumbling('1d')).aggregate({ rows: list() }),
};

const watermarks = WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('at');

/** Without a file, each source is an input. The stateless routes have a source each, and the stateful ones share one. */
export default defineJob(import.meta.url, ({ isStateful, file, readOptions }) => {
  const open = (name) => (file ? read(file, { ...readOptions, watermarks }) : input(name, { watermarks }));
  if (isStateful) {
    const rows = open('rows');
    return Object.fromEntries(Object.entries(STATEFUL_ROUTES).map(([name, route]) => [name, route(rows)]));
  }
  const routes = Object.entries(STATELESS_ROUTES).map(([name, route]) => [name, route(open(name))]);
  const { copied, filtered, ...others } = Object.fromEntries(routes);
  return { ...others, copied: copied.rebalance(), filtered: filtered.partitionBy(keyOf) };
});

/** For records that need not be objects, and so have no time. */
export const bareJob = defineJob(import.meta.url, () => ({
  values: input('values')
    .filter((value) => value?.id !== 'absent')
    .rebalance()
    .flatMap((value) => [value]),
}));

/** Each record is answered with whether its worker can generate code. */
export const probeJob = defineJob(import.meta.url, () => ({
  answers: input('probes').rebalance().map(canGenerateCode),
}));
