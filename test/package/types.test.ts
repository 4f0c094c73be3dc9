// The packed types, as a user's compiler and the checkers of packages see them.
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { beforeAll, expect, test } from 'vitest';
import { emptyProject, install } from '../support/projects.js';

const project = emptyProject();
const { file, run } = project;

beforeAll(() => {
  install(project, 'types');
  cpSync(file('node_modules/tidemark/examples'), file('examples'), { recursive: true });
  cpSync('test/types/inputs.ts', file('checks/inputs.ts'));
  cpSync('test/types/inputs.ts', file('checks/inputs.cts'));
  // It names no type and imports nothing of the package, so the compiler must find both by itself.
  writeFileSync(
    file('checks/indirect.ts'),
    `import job from '../examples/traffic.job.ts';
    export const run = await job.start();
    export const operator = run.stats().operators[0];`,
  );
});

test.each([5, 7])('with TypeScript %i, the examples compile and their declarations can be written', (version) => {
  expect(run(`rm -rf out; node node_modules/typescript-${version}/bin/tsc`)).toBe('');
  expect(readFileSync(file('out/checks/indirect.d.ts'), 'utf8')).toContain('import("tidemark").OperatorStats');
});

test('Are the Types Wrong and publint have nothing to say', () => {
  expect(run('npx attw --no-definitely-typed tidemark-*.tgz')).toContain('No problems found');
  expect(run('npx publint run --strict --level warning tidemark-*.tgz')).toContain('All good');
});
