/* Of a file's records, a process function is sent only the fields that it can see. Its error must still show them all. */

import { utimesSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { OperatorError } from 'tidemark';
import { expect, test } from 'vitest';
import job from '../jobs/throwing.mjs';
import { scratch } from '../support/cli.ts';
import { jsonLines } from '../support/stepping.ts';
import { collect, sharedThreads } from '../support/threads.ts';

const threads = sharedThreads();

const COUNT = 600;
const makeRows = (noteOf = (id) => `note ${id}`) =>
  Array.from({ length: COUNT }, (_, id) => ({ note: noteOf(id), id: `${id}`, kind: `k${id % 7}`, last: `l${id}` }));
const tableOf = (rows, lineEnd = '\n') =>
  ['note,id,kind,last', ...rows.map(({ note, id, kind, last }) => `"${note}",${id},${kind},${last}`)].join(lineEnd);
const everyThird = (rows, first) => rows.filter((_, index) => index % 3 === first);

const failureOf = (params, options = {}) =>
  collect(job, { threads, parallelism: 3, chunkBytes: 1024, params, ...options }).catch((thrown) => thrown);

function expectShown(error, record) {
  expect(error).toBeInstanceOf(OperatorError);
  expect({ ...error }).toEqual({ name: 'OperatorError', operator: error.operator, record, cause: error.cause });
  expect(error.message).toContain(`failed on the record ${JSON.stringify(record).slice(0, 200)}`);
  expect(error.cause.message).toBe('bad id');
}

test.each([
  ['CSV without a last line end', makeRows(), (rows) => ({ 'a.csv': tableOf(rows) })],
  ['CSV with a byte order mark and CRLF', makeRows(), (rows) => ({ 'a.csv': `\ufeff${tableOf(rows, '\r\n')}\r\n` })],
  ['CSV with quoted line breaks', makeRows((id) => `${id}\nmore`.repeat(9)), (rows) => ({ 'a.csv': tableOf(rows) })],
  ['CSV in Windows-1252', makeRows((id) => `é${id}`), (rows) => ({ 'a.csv': Buffer.from(tableOf(rows), 'latin1') })],
  ['JSON Lines', makeRows((id) => ({ deep: [id, '日本'] })), (rows) => ({ 'a.jsonl': jsonLines(rows) })],
  ['a JSON array', makeRows(), (rows) => ({ 'a.json': JSON.stringify(rows, null, 2) })],
  [
    'files that overlap in time',
    makeRows(),
    (rows) => Object.fromEntries([0, 1, 2].map((first) => [`${first}.csv`, tableOf(everyThird(rows, first))])),
  ],
  [
    'files of which one is gzipped',
    makeRows(),
    (rows) => ({ 'a.csv': tableOf(rows.slice(0, 300)), 'b.csv.gz': gzipSync(tableOf(rows.slice(300))) }),
  ],
])('the error shows the whole record, from %s', async (_name, rows, filesOf) => {
  const { path } = scratch(filesOf(rows));
  for (const badId of [0, 1, 401, COUNT - 1]) expectShown(await failureOf({ path, badId }), rows[badId]);
});

test('the error shows the whole record of the second of two inputs', async () => {
  const [left, right] = [makeRows(() => 'left'), makeRows()];
  const { file } = scratch({ 'left.csv': tableOf(left), 'right.jsonl': jsonLines(right) });
  expectShown(await failureOf({ path: file('right.jsonl'), otherPath: file('left.csv'), badId: 401 }), right[401]);
});

test("if the file has gone, the error is still the function's, with the fields that the job saw", async () => {
  const path = scratch({ 'a.csv': tableOf(makeRows()) }).file('a.csv');
  const badId = COUNT - 1;
  // In one chunk, so that no worker still needs the file when it is removed.
  expectShown(await failureOf({ path, badId, removed: path }, { chunkBytes: 1 << 20 }), {
    id: `${badId}`,
    kind: `k${badId % 7}`,
  });
});

test('if the file has been replaced, the error shows no field of the new one', async () => {
  const { file } = scratch({ 'a.csv': tableOf(makeRows(() => 'old')), 'b.csv': tableOf(makeRows(() => 'new')) });
  const params = { path: file('a.csv'), badId: 8, replacement: file('b.csv') };
  expectShown(await failureOf(params, { chunkBytes: 1 << 20 }), { id: '8', kind: 'k1' });
});

test('if the file has been rewritten in place, the error shows no field of the new text', async () => {
  const path = scratch({ 'a.csv': tableOf(makeRows(() => 'old')) }).file('a.csv');
  // Two writes in quick succession could get the same time.
  utimesSync(path, 1, 1);
  const params = { path, badId: 8, rewritten: tableOf(makeRows(() => 'new')) };
  expectShown(await failureOf(params, { chunkBytes: 1 << 20 }), { id: '8', kind: 'k1' });
});

test('if the file has only grown, as a log does, the error shows the whole record', async () => {
  const rows = makeRows();
  const path = scratch({ 'a.csv': tableOf(rows) }).file('a.csv');
  expectShown(await failureOf({ path, badId: 8, appended: '\nmore,600,k5,l600' }), rows[8]);
});
