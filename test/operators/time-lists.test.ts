/* The lists of an interval join, held to arrays that are sorted whenever they are read. */

import { expect, test } from 'vitest';
import { seededRandom } from '../../build/src/lab/bench/rows.js';
import { Kernels } from '../../src/kernels/kernels.js';
import { TimeLists } from '../../src/operators/time-lists.js';

test('lists keep their order while they turn into trees, run empty and fill again', () => {
  const below = seededRandom(3);
  const lists = new TimeLists(new Kernels().run);
  const placesFrom = (list, first) => {
    const places = [];
    for (let place = first; place !== lists.endOf(list); place = lists.nextAfter(place)) places.push(place);
    return places;
  };
  const entryAt = (place) => ({ timeMs: lists.timeAt(place), item: lists.itemAt(place) });
  const models = [[], []];
  const kindsSeen = new Set();
  for (let round = 0; round < 24; round++) {
    const list = below(2);
    const added = Array.from({ length: below(3000) }, (_, item) => ({ timeMs: below(1000) - 500, item }));
    for (const { timeMs, item } of added) lists.insert(list, timeMs, item);
    const model = [...models[list], ...added].sort((left, right) => left.timeMs - right.timeMs);
    kindsSeen.add(lists.firstOf(list) < 0 ? 'tree' : 'segment');

    for (const place of placesFrom(list, lists.firstOf(list))) lists.setItem(place, lists.itemAt(place) + 1);
    for (const entry of model) entry.item++;
    const afterMs = below(1100) - 550;
    const later = placesFrom(list, lists.placeAfter(list, afterMs)).map(entryAt);
    expect(later).toEqual(model.filter(({ timeMs }) => timeMs > afterMs));

    const dropCount = below(2) === 0 ? model.length : below(model.length);
    const emptied = Array.from({ length: dropCount }, () => lists.dropFirst(list));
    expect(emptied).toEqual(emptied.map((_, index) => index === model.length - 1));
    models[list] = model.slice(dropCount);
    expect(placesFrom(list, lists.firstOf(list)).map(entryAt)).toEqual(models[list]);
  }
  expect(kindsSeen).toEqual(new Set(['segment', 'tree']));
});
