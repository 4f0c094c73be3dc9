/* Orders things by the key groups of their keys. A worker owns a run of groups, so that order is the same at any parallelism. */

import { KEY_GROUPS } from '../data/keys.js';
import { Int32List } from '../data/lists.js';

export class GroupSorter {
  /** The indexes of the things that were last sorted, in their order. Those of one group are in rising order. */
  readonly order = new Int32List();
  /** By group: where it ends in `order`. */
  readonly ends = new Int32Array(KEY_GROUPS + 1);

  /** `groups` has the group of each thing. */
  sort(groups: Int32Array, count: number): void {
    this.order.length = 0;
    this.order.extend(count);
    const order = this.order.items;
    const places = this.ends.fill(0);
    for (let index = 0; index < count; index++) places[groups[index] + 1]++;
    for (let group = 1; group < KEY_GROUPS; group++) places[group] += places[group - 1];
    for (let index = 0; index < count; index++) order[places[groups[index]]++] = index;
  }
}
