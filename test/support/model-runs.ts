/* For the tests that run a job beside its model. */

import { writeFileSync } from 'node:fs';

/** Results that fire together may come in any order of keys. A stable sort keeps each key's own order. */
export const byKey = (results) =>
  results.toSorted((left, right) => Number(left.key > right.key) - Number(left.key < right.key));

export const channelOf = ({ id, value }, channels) => Math.abs(id * 7 + value) % channels;

export function writeFiles(folder, groups, format) {
  const toCsv = ({ id, key, time, value }) => `${id},"${key.replaceAll('"', '""')}",${time},${value}\n`;
  return groups.map((records, index) => {
    const path = folder.file(`${index}.${format}`);
    writeFileSync(
      path,
      format === 'csv'
        ? `id,key,time,value\n${records.map(toCsv).join('')}`
        : records.map((each) => `${JSON.stringify(each)}\n`).join(''),
    );
    return path;
  });
}
