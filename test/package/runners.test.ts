// A CommonJS project with Jest, and an ES module project with vitest. Their own tests do most of the checking.
import { beforeAll, describe, expect, test } from 'vitest';
import { COUNTS, emptyProject, install } from '../support/projects.js';

describe('a CommonJS project', () => {
  const project = emptyProject();
  beforeAll(() => install(project, 'common', 'commonjs'));

  test.each(['commonjs', 'node16'])('compiles with the module setting %s, and runs', (module) => {
    project.run(`npm run build -- --module ${module} --skipLibCheck false`);
    expect(JSON.parse(project.run('node out/main.js'))).toEqual(COUNTS);
  });

  test.each([20, 24])('passes its tests under Jest on Node %i', (version) => {
    project.run('npm run build');
    const jest = `npx --yes --package node@${version} -- node node_modules/jest/bin/jest.js --testTimeout 60000 2>&1`;
    expect(project.run(jest)).toContain('7 passed, 7 total');
  });
});

describe('a project with path aliases', () => {
  const project = emptyProject();
  beforeAll(() => install(project, 'common', 'vitest'));

  test.each(['forks', 'threads'])("passes its tests in vitest's pool %s", (pool) => {
    expect(project.run(`npm test -- --pool ${pool} --testTimeout 60000`)).toContain('4 passed (4)');
  });
});
