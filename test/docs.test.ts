import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { ENTRIES, exportsOf } from '../scripts/api-surface.mjs';
import { PAGES, synced } from '../scripts/sync-docs.mjs';

test.each(PAGES)('%s shows its examples as they are, and what they print (npm run docs mends it)', (page) => {
  expect(readFileSync(page, 'utf8')).toBe(synced(page));
});

test.each(PAGES)('%s links only to files that exist', (page) => {
  const links = [...readFileSync(page, 'utf8').matchAll(/\]\((?!https?:|#)([^)#]+)/g)].map(([, target]) =>
    join(dirname(page), target),
  );
  expect(links.filter((path) => !existsSync(path))).toEqual([]);
});

test.each(ENTRIES)('every export of %s has a doc comment, and is in the reference', async (entry) => {
  const exports = exportsOf(entry);
  expect(exports.filter(({ isDocumented }) => !isDocumented).map(({ name }) => name)).toEqual([]);
  expect(exports.map(({ name }) => name)).toEqual(
    expect.arrayContaining(Object.keys(await import(`../dist/${entry}.js`))),
  );
});
