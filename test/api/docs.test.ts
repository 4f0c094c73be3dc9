import { cpSync, existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { ENTRIES, exportsOf } from '../../scripts/api-surface.mjs';
import { PAGES, synced } from '../../scripts/sync-docs.mjs';
import { cli, scratch } from '../support/cli.js';
import { commandsIn } from '../support/docs.js';

test.each(PAGES)('%s shows its examples as they are, and what they print (npm run docs mends it)', (page) => {
  expect(readFileSync(page, 'utf8')).toBe(synced(page));
});

test.each(PAGES)('%s links only to files that exist', (page) => {
  const links = [...readFileSync(page, 'utf8').matchAll(/\]\((?!https?:|#)([^)#]+)/g)].map(([, target]) =>
    join(dirname(page), target),
  );
  expect(links.filter((path) => !existsSync(path))).toEqual([]);
});

test.each(PAGES)('%s has no code that is not a file or a declaration', (page) => {
  expect(readFileSync(page, 'utf8').match(/(?<!-->\n)```[jt]s\n.*/g)).toBeNull();
});

// A command whose output the page shows has run above. The benchmark and a run on Kafka have tests of their own.
const commands = PAGES.flatMap((page) =>
  commandsIn(page).filter(
    (command) =>
      !/^(bench|run kafka:)/.test(command) && !readFileSync(page, 'utf8').includes(`<!-- command: ${command}`),
  ),
);

test.each(commands)('tidemark %s works as written', async (command) => {
  const folder = scratch();
  cpSync('examples', folder.file('examples'), { recursive: true });
  expect(await cli(command, { cwd: folder.path })).toMatchObject({ status: 0 });
});

test.each(ENTRIES)('every export of %s has a doc comment, and is in the reference', async (entry) => {
  const exports = exportsOf(entry);
  expect(exports.filter(({ isDocumented }) => !isDocumented).map(({ name }) => name)).toEqual([]);
  expect(exports.map(({ name }) => name)).toEqual(
    expect.arrayContaining(Object.keys(await import(`../../dist/${entry}.js`))),
  );
});
