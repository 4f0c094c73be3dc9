import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ExpiryQueue } from '../../src/data/expiry-queue.js';

test('each item comes out at the first time that is not before its own', () => {
  const span = fc.tuple(fc.nat(7), fc.nat(40)).map(([factor, power]) => factor * 2 ** power);
  const steps = fc.array(fc.tuple(fc.array(span), span), { size: 'medium' });
  const holds = (all) => {
    const queue = new ExpiryQueue();
    const waiting = new Map();
    let [nowMs, nextItem] = [-1000, 0];
    for (const [delays, stepMs] of [...all, [[Number.POSITIVE_INFINITY], Number.POSITIVE_INFINITY]]) {
      for (const delayMs of delays) {
        queue.push(nowMs + delayMs, nextItem);
        waiting.set(nextItem++, nowMs + delayMs);
      }
      nowMs += stepMs;
      const expired = [];
      queue.expire(nowMs, (item) => expired.push(item));
      const due = [...waiting.keys()].filter((item) => waiting.get(item) <= nowMs && waiting.delete(item));
      expect([expired.sort((left, right) => left - right), queue.size]).toEqual([due, waiting.size]);
    }
  };
  fc.assert(fc.property(steps, holds), { seed: 1, numRuns: 300 });
});
