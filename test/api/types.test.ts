import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';

test("a record's type flows to the result, and a misspelt field does not compile", () => {
  const { stdout, status } = spawnSync(process.execPath, ['node_modules/typescript/bin/tsc', '-p', 'test/types'], {
    encoding: 'utf8',
  });
  expect([stdout, status]).toEqual(['', 0]);
});
