/*
 * The operators beyond plain windows, as plainly as they can be written: each first tells the late records from the others,
 * and then works on a whole list. They share no code with the engine. Each returns its `results` and its `late` records.
 */

import { runModel } from './model.js';

const byTime = (records) => records.toSorted((left, right) => left.time - right.time);
const compare = (left, right) => Number(left > right) - Number(left < right);
const total = (records) => records.reduce((sum, { value }) => sum + value, 0);
export const isRight = ({ id }) => id % 3 === 0;
export const isDeletion = ({ value }) => value < -30;

/** Each record with the watermark that it meets. A step with `ends` ends its channel. */
function arrivalsOf(steps, { channels, bound }) {
  const largest = new Array(channels).fill(Number.NEGATIVE_INFINITY);
  return steps.flatMap(({ channel, ends, ...record }) => {
    const watermark = Math.min(...largest) - bound - 1;
    largest[channel] = ends ? Number.POSITIVE_INFINITY : Math.max(largest[channel], record.time);
    return ends ? [] : [{ record, time: record.time, watermark }];
  });
}

function split(steps, params, isLate = ({ time, watermark }) => time <= watermark) {
  const arrivals = arrivalsOf(steps, params);
  return {
    timely: arrivals.filter((each) => !isLate(each)).map(({ record }) => record),
    late: arrivals.filter(isLate),
  };
}

function deduplicate(steps, params) {
  const { timely, late } = split(steps, params);
  const results = [];
  for (const record of byTime(timely))
    if (!results.some(({ key, time }) => key === record.key && record.time - time <= params.span)) results.push(record);
  return { results, late };
}

function over(steps, params, span) {
  const { timely, late } = split(steps, params);
  const sorted = byTime(timely);
  const results = sorted.map((record) => {
    const { key, time } = record;
    const own = sorted.filter((other) => other.key === key && other.time <= time && other.time >= time - span);
    const values = own.map(({ value }) => value);
    const ids = own.map(({ id }) => id);
    return {
      ...{ key, time, record, count: own.length, sum: total(own), max: Math.max(...values), folded: total(own) },
      ...{ kinds: new Set(values).size, first: ids[0], latest: ids.at(-1), ids, joined: ids.join() },
      lowest: Math.min(...values),
    };
  });
  return { results, late };
}

function asOf(steps, params, keepsUnmatched) {
  const arrivals = arrivalsOf(steps, params);
  const isLate = ({ time, watermark }) => time <= watermark;
  // A late version counts from the watermark that it met, and a key that has been deleted keeps no time to compare it with.
  const events = arrivals
    .filter((each) => isRight(each.record) || !isLate(each))
    .map((each) => ({
      ...each,
      at: isLate(each) ? each.watermark + 0.25 : each.time - (isRight(each.record) ? 0.25 : 0),
    }))
    .sort((left, right) => left.at - right.at);
  const table = new Map();
  const results = [];
  for (const { record, time } of events) {
    const { key } = record;
    if (!isRight(record)) results.push({ key, time, left: record, right: table.get(key) ?? null });
    else if (!(table.get(key)?.time > time)) table.set(key, isDeletion(record) ? undefined : record);
  }
  return { results: results.filter(({ right }) => right || keepsUnmatched), late: arrivals.filter(isLate) };
}

function outerJoin(steps, params, type) {
  const { timely, late } = split(steps, params, ({ time, watermark }) => time < watermark);
  const [lower, upper] = [params.span - 6, params.span - 2];
  const match = (left, right) =>
    left.key === right.key && right.time >= left.time + lower && right.time <= left.time + upper;
  const [lefts, rights] = [timely.filter((record) => !isRight(record)), timely.filter(isRight)];
  const pairs = lefts.flatMap((left) =>
    rights
      .filter((right) => match(left, right))
      .map((right) => ({ key: left.key, time: Math.max(left.time, right.time), left, right })),
  );
  const lonelyLefts = (type === 'right' ? [] : lefts)
    .filter((left) => !rights.some((right) => match(left, right)))
    .map((left) => ({ key: left.key, time: left.time + Math.max(0, upper) + 1, left, right: null }));
  const lonelyRights = (type === 'left' ? [] : rights)
    .filter((right) => !lefts.some((left) => match(left, right)))
    .map((right) => ({ key: right.key, time: right.time + Math.max(0, -lower) + 1, left: null, right }));
  return { results: [...pairs, ...lonelyLefts, ...lonelyRights], late };
}

/** Tells of each record, and of each silence of `span` after one. */
function inTimeOrder(steps, params) {
  const { timely, late } = split(steps, params);
  const sorted = byTime(timely);
  const results = sorted.flatMap(({ key, id, time }, index) => {
    const next = sorted.find((other, place) => place > index && other.key === key);
    return [{ key, id }, ...(next?.time <= time + params.span ? [] : [{ key, silentAt: time + params.span }])];
  });
  return { results, late };
}

function countInTimeOrder(steps, params) {
  const { timely, late } = split(steps, params);
  const sorted = byTime(timely);
  const results = [...new Set(sorted.map(({ key }) => key))].flatMap((key) => {
    const ids = sorted.filter((record) => record.key === key).map(({ id }) => id);
    return ids.flatMap((id, index) => (index % 2 === 1 ? [{ key, ids: [ids[index - 1], id] }] : []));
  });
  return { results, late };
}

function timeToLive(steps, params) {
  const states = new Map();
  const results = arrivalsOf(steps, params).map(({ record: { key, time }, watermark }) => {
    const now = Math.max(time, watermark);
    const old = states.get(key);
    const isAlive = old && old.deadline > now;
    const state = {
      count: isAlive ? old.count + 1 : 1,
      deadline: Math.max(isAlive ? old.deadline : now, now + params.span + 1),
    };
    states.set(key, state);
    return { key, count: state.count };
  });
  return { results, late: [] };
}

function broadcast(steps, params) {
  let sum = 0;
  const results = arrivalsOf(steps, params).flatMap(({ record }) => {
    sum += isRight(record) ? record.value : 0;
    return isRight(record) ? [] : [{ key: record.key, id: record.id, sum }];
  });
  return { results, late: [] };
}

function candles(steps, params) {
  const { results, late } = runModel(steps, params);
  const candleOf = ({ records, ...window }) => ({
    ...window,
    open: byTime(records)[0].id,
    close: byTime(records).at(-1).id,
  });
  return { results: results.map(candleOf), late };
}

const ranked = (items) => items.map((item, index) => ({ ...item, rank: index + 1 }));
const bestRecords = (records, count) =>
  records.toSorted((left, right) => right.value - left.value || left.time - right.time).slice(0, count);

function topRecords(steps, params) {
  const { results, late } = runModel(steps, params);
  const placesOf = ({ records, ...window }) =>
    ranked(bestRecords(records, params.count).map((record) => ({ ...window, record })));
  return { results: results.flatMap(placesOf), late };
}

/** The last ranking of each window, where a straggler may have made several. */
function topOfAll(steps, params) {
  const keys = new Map(steps.map(({ id, key }) => [id, key]));
  const withKey = (record) => ({ ...record, key: keys.get(record.id) });
  const { results, late } = runModel(
    steps.map((step) => ({ ...step, key: '' })),
    params,
  );
  const finals = new Map(results.map((result) => [result.start, result]));
  return {
    results: [...finals.values()].flatMap(({ start, end, records }) =>
      ranked(bestRecords(records, params.count).map((record) => ({ start, end, record: withKey(record) }))),
    ),
    late: late.map((each) => ({ ...each, record: withKey(each.record) })),
  };
}

/** As `topOfAll`, it gives the last ranking of each window. */
function topKeys(steps, params) {
  const { results, late } = runModel(steps, params);
  const finals = [...new Map(results.map((result) => [`${result.start} ${result.key}`, result])).values()];
  const rankingAt = (start) =>
    finals
      .filter((result) => result.start === start)
      .map(({ records, ...window }) => ({ ...window, sum: total(records) }))
      .sort((left, right) => right.sum - left.sum || compare(left.key, right.key))
      .slice(0, params.count);
  return { results: [...new Set(finals.map(({ start }) => start))].flatMap((start) => ranked(rankingAt(start))), late };
}

function fillGaps(steps, params) {
  const { results, late } = runModel(steps, params);
  const { size, slide = size } = params.window;
  const filled = [];
  /** By key: the starts of its windows since its last gap that was too long. */
  const runs = new Map();
  for (const { key, start, end, records } of results) {
    const run = runs.get(key) ?? [start];
    const [first, last] = [Math.min(...run), Math.max(...run)];
    const [from, to] = start < first ? [start + slide, first] : [last + slide, start];
    const fits = (to - from) / slide <= params.span + 1;
    for (let empty = from; fits && empty < to; empty += slide)
      filled.push({ key, start: empty, end: empty + size, count: 0, sum: null });
    runs.set(key, fits ? [...run, start] : start > last ? [start] : run);
    filled.push({ key, start, end, count: records.length, sum: total(records) });
  }
  return { results: filled, late };
}

/** By the names that ../jobs/operators.ts has for them. */
export const MODELS = {
  deduplicate,
  running: (steps, params) => over(steps, params, Number.POSITIVE_INFINITY),
  rolling: (steps, params) => over(steps, params, params.span),
  asOf: (steps, params) => asOf(steps, params, false),
  asOfLeft: (steps, params) => asOf(steps, params, true),
  leftJoin: (steps, params) => outerJoin(steps, params, 'left'),
  rightJoin: (steps, params) => outerJoin(steps, params, 'right'),
  fullJoin: (steps, params) => outerJoin(steps, params, 'full'),
  inTimeOrder,
  countInTimeOrder,
  timeToLive,
  broadcast,
  keylessBroadcast: broadcast,
  candles,
  topRecords,
  topOfAll,
  topKeys,
  fillGaps,
};
