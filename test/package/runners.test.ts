// A CommonJS project with Jest, and an ES module project with vitest. Their own tests do most of the checking.
import { beforeAll, describe, expect, test } from 'vitest';
import { COUNTS, emptyProject, install } from '../support/projects.js';

const jestOn = (version, nodeFlags = '') =>
  `npx --yes --package node@${version} -- node ${nodeFlags} node_modules/jest/bin/jest.js --testTimeout 60000 2>&1`;

describe('a CommonJS project', () => {
  const project = emptyProject();
  beforeAll(() => install(project, 'common', 'commonjs'));

  test.each(['commonjs', 'node16'])('compiles with the module setting %s, and runs', (module) => {
    project.run(`npm run build -- --module ${module} --skipLibCheck false`);
    expect(JSON.parse(project.run('node out/main.js'))).toEqual(COUNTS);
  });

  test.each([20, 24])('passes its tests under Jest on Node %i', (version) => {
    project.run('npm run build');
    expect(project.run(jestOn(version))).toContain('7 passed, 7 total');
  });

  test('is told what Kafka needs under Jest, and loads the client then', () => {
    const failureOn = (version, nodeFlags) => project.attempt(`${jestOn(version, nodeFlags)} --roots kafka`).stdout;
    expect(failureOn(22)).toContain('UsageError: Kafka needs the package @platformatic/kafka. Install it');
    project.run('npm install @platformatic/kafka@2');
    expect(failureOn(22)).toContain('Run Jest on Node 24.9 or later with --experimental-vm-modules');
    expect(failureOn(24, '--experimental-vm-modules')).toContain('Could not connect to kafka://127.0.0.1');
  });
});

describe('a project with path aliases', () => {
  const project = emptyProject();
  beforeAll(() => install(project, 'common', 'vitest'));

  test.each(['forks', 'threads'])("passes its tests in vitest's pool %s", (pool) => {
    expect(project.run(`npm test -- --pool ${pool} --testTimeout 60000`)).toContain('4 passed (4)');
  });
});
