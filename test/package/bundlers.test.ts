// Each project is built, loses its sources, and runs. The ways that would do harm are refused.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { COUNTS, emptyProject, install, installWith, PNPM } from '../support/projects.js';

/** Runs a command while the project has no sources. */
const withoutSources = (command) => `mv src hidden; trap 'mv hidden src' EXIT; ${command}`;

function expectRefusal({ status, stdout, stderr }, words) {
  expect([status, stdout]).toEqual([1, 'listening\n']);
  expect(/^UsageError: .*/m.exec(stderr)?.[0]).toContain(words);
}

describe.each([
  ['esm', 'module'],
  ['cjs', 'commonjs'],
])('esbuild with the format %s', (format, type) => {
  const project = emptyProject();
  const bundle = (entry, flags) => `npx esbuild src/${entry} --bundle --platform=node --format=${format} ${flags}`;
  beforeAll(() => {
    install(project, 'common', 'esbuild');
    project.run(`npm pkg set type=${type}`);
  });

  test.each(['', '--minify'])('a job that is built by itself runs %s', (flags) => {
    project.run(`npm run build -- --format=${format} ${flags}`);
    expect(JSON.parse(project.run(withoutSources('node out/server.js')))).toEqual(COUNTS);
  });

  test.each(['', '--minify'])('a job in one file with its server is refused before a worker imports it %s', (flags) => {
    project.run(bundle('importing-server.ts', `--external:tidemark --outfile=one.js ${flags}`));
    expectRefusal(project.attempt('node one.js'), 'loadJob(path)');
  });

  test('a bundle with Tidemark in it says to keep that out', () => {
    project.run(bundle('fields-server.ts', '--outfile=all.js'));
    expectRefusal(project.attempt('node all.js'), '--external:tidemark');
  });
});

describe('webpack', () => {
  const project = emptyProject();
  beforeAll(() => install(project, 'common', 'webpack'));

  describe.each(['production', 'development'])('in %s', (mode) => {
    test('a bundle with Tidemark in it says to keep that out', () => {
      project.run(
        `npx webpack --mode ${mode} --externals-reset --entry-reset --entry ./src/fields-server.ts --output-path all`,
      );
      expectRefusal(project.attempt('node all/main.js'), "webpack's externals");
    });

    test('a job that is built by itself runs', () => {
      project.run(`npm run build -- --mode ${mode}`);
      expect(JSON.parse(project.run(withoutSources('node out/server.js')))).toEqual(COUNTS);
    });

    test('a job that the server imports is refused, with or without its source', () => {
      project.run(`npx webpack --mode ${mode} --entry-reset --entry ./src/importing-server.ts --output-path one`);
      for (const command of ['node one/main.js', withoutSources('node one/main.js')])
        expectRefusal(project.attempt(command), 'the workers would import its source');
    });
  });
});

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

describe.each([
  ['npm install', ['turbopack', 'webpack']],
  [`${PNPM} add`, ['turbopack']],
])('a standalone build of Next, after %s', (installer, tools) => {
  const [project, deployed] = [emptyProject(), emptyProject()];
  beforeAll(() => installWith(installer, project, 'common', 'next'));

  test.each(tools)('by %s runs far from its sources, and refuses a job that it imports', async (tool) => {
    project.run(`rm -rf .next; npm run build -- --${tool}; cp -a .next/standalone ${deployed.file(tool)}`);
    deployed.run(`cd ${tool}; rm -rf src app; mv ${project.path} ../hidden`);
    onTestFinished(() => void deployed.run(`mv hidden ${project.path}`));
    const port = await freePort();
    const env = { ...project.env, HOSTNAME: '127.0.0.1', PORT: String(port) };
    const server = spawn(process.execPath, [deployed.file(`${tool}/server.js`)], { env });
    onTestFinished(() => void server.kill('SIGKILL'));
    for await (const text of server.stdout.iterator({ destroyOnReturn: false })) if (text.includes('Ready')) break;

    const post = async (route) => (await fetch(`http://127.0.0.1:${port}/${route}`, { method: 'POST' })).json();
    expect(await post('visits')).toEqual(COUNTS);
    expect(await post('imported')).toContain('the workers would import its source');
  });
});
