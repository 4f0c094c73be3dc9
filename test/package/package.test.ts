import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { parseLines, scratch } from '../support/cli.js';

const { devDependencies, version } = JSON.parse(readFileSync('package.json', 'utf8'));
const TOOLS = ['esbuild', `typescript@${devDependencies.typescript}`, `@types/node@${devDependencies['@types/node']}`];
const RESULT = { key: 'ADA', start: 0, end: 1000, count: 2 };

const ORIGINS = {
  tarball(folder) {
    const packed = execFileSync('npm', ['pack', '--ignore-scripts', '--silent', '--pack-destination', folder], {
      encoding: 'utf8',
    });
    return resolve(folder, packed.trim().split('\n').at(-1));
  },
  'git URL': () => `git+${pathToFileURL('.').href}`,
};

test.each(Object.keys(ORIGINS))('installed from its %s into an empty folder, the package works', (origin) => {
  const { path } = scratch({ 'package.json': '{ "type": "module" }' });
  const run = (command) => execFileSync('sh', ['-c', command], { cwd: path, encoding: 'utf8' });
  execFileSync('npm', ['install', '--no-audit', '--no-fund', ORIGINS[origin](path), ...TOOLS], { cwd: path });
  cpSync('test/package/project', path, { recursive: true });

  expect(parseLines(run('npx tidemark run visits.csv --key user --time at --window 1s'))).toEqual([
    { ...RESULT, key: 'ada' },
  ]);
  for (const job of ['visits.job.ts', 'visits.job.cts'])
    expect(parseLines(run(`npx tidemark run ${job}`))).toEqual([RESULT]);

  run(
    'npx tsc --strict --module nodenext --target es2022 --lib esnext --types node --outDir compiled --rootDir . main.ts main.cts',
  );
  for (const main of ['main.js', 'main.cjs']) expect(parseLines(run(`node compiled/${main}`))).toEqual([RESULT]);
  expect(parseLines(run('npx jiti main.ts'))).toEqual([RESULT]);

  expect(run('npx tidemark --version')).toBe(`${version}\n`);
  expect(run('npx jiti node_modules/tidemark/examples/traffic.ts')).toContain("late: { user: 'bob'");

  const bundle = 'npx esbuild --log-level=error --bundle --format=esm --platform=node --external:tidemark';
  run(`${bundle} main.ts visits.job.ts --splitting --outdir=split`);
  expect(parseLines(run('node split/main.js'))).toEqual([RESULT]);
  run(`${bundle} main.ts --outdir=whole`);
  expect(spawnSync(process.execPath, ['whole/main.js'], { cwd: path, encoding: 'utf8' }).stderr).toContain(
    'starts a job when it is imported',
  );
});
