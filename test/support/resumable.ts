import { gzipSync } from 'node:zlib';
import { seededRandom } from '../../build/src/lab/bench/rows.js';

/** Out of order, with some stragglers and some late ones. */
export function disorderedRows(seed, count) {
  const below = seededRandom(seed);
  return Array.from({ length: count }, (_, row) => ({
    key: `k${below(12)}`,
    ts: row * 2 - below(below(40) === 0 ? 900 : 50),
    value: below(100),
  }));
}

/** With an unreadable line now and then. */
export function tableOf(rows) {
  const lines = rows.map(({ key, ts, value }, row) => `${key},${row % 701 === 700 ? 'never' : ts},${value}\n`);
  return `key,ts,value\n${lines.join('')}`;
}

/** Files whose times overlap: one is short, and one is gzipped. */
export function overlappingFiles(count) {
  return {
    'a.csv': tableOf(disorderedRows(1, count)),
    'b.csv.gz': gzipSync(tableOf(disorderedRows(2, count))),
    'c.csv': tableOf(disorderedRows(3, count / 4)),
  };
}

/** Each window of 100 s has 8,000 keys. A stored checkpoint is of this table, so it must stay as it is. */
export function manyKeysTable() {
  return tableOf(Array.from({ length: 1_500_000 }, (_, row) => ({ key: row % 8000, ts: row, value: row % 7 })));
}
