import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { ENTRIES, exportsOf, mentionedBy } from '../../scripts/api-surface.mjs';

test.each([
  ['package', 'test/types'],
  ['source', 'test/types/tsconfig.source.json'],
])("against the %s, a record's type flows to the result, and a misspelt field does not compile", (_, project) => {
  const { stdout, status } = spawnSync(process.execPath, ['node_modules/typescript/bin/tsc', '-p', project], {
    encoding: 'utf8',
  });
  expect([stdout, status]).toEqual(['', 0]);
});

// A user's compiler can spell out a type alias that it cannot import, but not an interface or a class.
test('an interface or a class that is not exported is only ever an argument or a base', () => {
  const exported = ENTRIES.flatMap(exportsOf);
  const mentioned = mentionedBy(exported);
  const code = [...exported, ...mentioned].map(({ text }) => text.replace(/^interface .*/gm, '')).join('\n');
  const unnameable = mentioned.filter(
    ({ name, text }) =>
      /^(interface|class) /m.test(text) &&
      !/(Options|Function|Bounds)$/.test(name) &&
      new RegExp(`\\b${name}\\b`).test(code),
  );
  expect(unnameable.map(({ name }) => name)).toEqual([]);
});
