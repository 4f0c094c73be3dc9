/* The heap and the table of timers, held to a list that is sorted whenever it is read. */

import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Timers } from '../../src/operators/timers/timers.js';

const INFINITY = Number.POSITIVE_INFINITY;
/** Not the order of their numbers, so that ties show whether it is asked. */
const ownerOrder = (left, right) => right - left;
const byTime = (left, right) => (left < right ? -1 : left > right ? 1 : 0);
const inOrder = (left, right) => byTime(left.timeMs, right.timeMs) || ownerOrder(left.owner, right.owner);

class ListedTimers {
  #list = [];

  get size() {
    return this.#list.length;
  }

  get nextMs() {
    return this.all()[0]?.timeMs ?? INFINITY;
  }

  all() {
    return this.#list.sort(inOrder);
  }

  save([owner]) {
    return this.#list.filter((timer) => timer.owner === owner).flatMap(({ timeMs }) => [0, timeMs]);
  }

  has(owner) {
    return this.save([owner]).length > 0;
  }

  set(owner, timeMs) {
    this.delete(owner, timeMs);
    this.#list.push({ owner, timeMs: timeMs === 0 ? 0 : timeMs });
  }

  delete(owner, timeMs) {
    this.#list = this.#list.filter((timer) => timer.owner !== owner || timer.timeMs !== timeMs);
  }

  deleteAll(owner) {
    this.#list = this.#list.filter((timer) => timer.owner !== owner);
  }

  runUpTo(limitMs, run) {
    while (this.size > 0 && this.nextMs <= limitMs) {
      const { owner, timeMs } = this.#list.shift();
      run(owner, timeMs);
    }
  }
}

const owners = fc.oneof(
  { weight: 9, arbitrary: fc.nat(5) },
  { weight: 1, arbitrary: fc.constantFrom(15, 16, 17, 5000) },
);
const times = fc.oneof(
  { weight: 5, arbitrary: fc.integer({ min: -5, max: 30 }) },
  { weight: 1, arbitrary: fc.constantFrom(0, -0, 0.5, INFINITY, -INFINITY, 2 ** 32, 1_700_000_000_000, 2 ** 53) },
);
const call = (weight, method) => ({
  weight,
  arbitrary: fc.record({ method: fc.constant(method), owner: owners, timeMs: times }),
});
const changes = fc.oneof(call(30, 'set'), call(10, 'delete'), call(1, 'deleteAll'));
/** `during` has the changes that each timer makes as it runs. */
const runs = fc.record({ limitMs: times, during: fc.array(fc.array(changes, { maxLength: 3 }), { maxLength: 8 }) });
const scripts = fc.array(fc.oneof({ weight: 40, arbitrary: changes }, { weight: 1, arbitrary: runs }), {
  maxLength: 400,
  size: 'max',
});

/** All that can be seen of the timers while they follow the script, and then run to the end. */
function observe(timers, script) {
  const seen = [];
  const change = ({ method, owner, timeMs }) => {
    timers[method](owner, timeMs);
    const times = [...timers.save(Int32Array.of(owner))].filter((_, at) => at % 2 === 1);
    seen.push([timers.size, timers.nextMs, timers.has(owner), times.sort(byTime)]);
  };
  const run = ({ limitMs, during }) => {
    const left = [...during];
    seen.push([...timers.all()].sort(inOrder));
    timers.runUpTo(
      limitMs,
      (owner, timeMs) => {
        seen.push({ owner, timeMs, size: timers.size });
        left.shift()?.forEach(change);
      },
      { isFull: false },
    );
  };
  for (const step of [...script, { limitMs: INFINITY, during: [] }]) ('method' in step ? change : run)(step);
  return [...seen, timers.size, timers.nextMs];
}

test('timers are set, deleted and run as those of a sorted list are', () => {
  fc.assert(
    fc.property(scripts, (script) => {
      expect(observe(new Timers(ownerOrder), script)).toEqual(observe(new ListedTimers(), script));
    }),
    { seed: 1, numRuns: 100 },
  );
});

test('thousands of timers run in order, without those that were deleted', () => {
  const timers = new Timers(ownerOrder);
  const all = Array.from({ length: 5000 }, (_, index) => ({ owner: index % 50, timeMs: (index * 7919) % 101 }));
  for (const { owner, timeMs } of [...all, ...all]) timers.set(owner, timeMs);
  for (const { owner, timeMs } of all.filter((_, index) => index % 3 === 0)) timers.delete(owner, timeMs);
  const ran = [];
  timers.runUpTo(100, (owner, timeMs) => ran.push({ owner, timeMs }), { isFull: false });
  expect(ran).toEqual(all.filter((_, index) => index % 3 !== 0).sort(inOrder));
});

test('what is no time cannot be set, and deletes nothing', () => {
  const timers = new Timers(ownerOrder);
  timers.set(0, 0);
  for (const time of [Number.NaN, '0', undefined, null, 0n]) {
    expect(() => timers.set(0, time)).toThrow(/A timer needs a time in milliseconds/);
    timers.delete(0, time);
  }
  expect([...timers.all()]).toEqual([{ owner: 0, timeMs: 0 }]);
});
