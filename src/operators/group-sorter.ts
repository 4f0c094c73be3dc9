/* Orders things by the key groups of their keys. A worker owns a run of groups, so that order is the same at any parallelism. */

import { KEY_GROUPS } from '../data/keys.js';
import { withRoom } from '../data/lists.js';
import type { KeyTable } from './key-table.js';

export class GroupSorter {
  /** The indexes of the keys that were last sorted, in their order. Those of one group are in rising order. */
  order: Int32Array = new Int32Array(16);
  /** By group: where it ends in `order`. */
  readonly ends = new Int32Array(KEY_GROUPS + 1);
  #groups: Int32Array = new Int32Array(16);

  constructor(private readonly keys: KeyTable) {}

  sort(keyIds: Int32Array, count: number): void {
    this.order = withRoom(this.order, count);
    this.#groups = withRoom(this.#groups, count);
    const { order, ends: places } = this;
    const groups = this.#groups;
    const { groupOf } = this.keys;
    places.fill(0);
    for (let index = 0; index < count; index++) {
      groups[index] = groupOf(keyIds[index]);
      places[groups[index] + 1]++;
    }
    for (let group = 1; group < KEY_GROUPS; group++) places[group] += places[group - 1];
    for (let index = 0; index < count; index++) order[places[groups[index]]++] = index;
  }
}
