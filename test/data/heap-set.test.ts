// A heap set keeps its members in order as they come, move and go.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { HeapSet } from '../../src/data/heap-set.js';

test('members come in order, however they were added, moved and deleted', () => {
  const steps = fc.array(fc.tuple(fc.nat(30), fc.option(fc.nat(50))), { size: 'large' });
  const holds = (all) => {
    const ranks = new Map();
    const compare = (left, right) => ranks.get(left) - ranks.get(right) || left - right;
    const set = new HeapSet((left, right) => compare(left, right) < 0);
    for (const [member, rank] of all) {
      if (rank === null) {
        set.delete(member);
        ranks.delete(member);
      } else {
        ranks.set(member, rank);
        set.set(member);
      }
    }
    const sorted = [...ranks.keys()].sort(compare);
    expect([[...set.inOrder()], set.peek(), set.size]).toEqual([sorted, sorted[0], sorted.length]);
  };
  fc.assert(fc.property(steps, holds), { seed: 1 });
});
