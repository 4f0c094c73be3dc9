// Which modules the workers import, and which are refused before they do. The package's tests use real bundlers.
import { spawnSync } from 'node:child_process';
import { mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { resolve } from 'node:path';
import { loadJob, UsageError } from 'tidemark';
import { expect, test } from 'vitest';
import { scratch } from '../support/cli.js';

const HEAD = `import { defineJob, input } from 'tidemark';
import { isMainThread } from 'node:worker_threads';
`;
const jobOf = (transform) => `defineJob(import.meta.url, () => ({ out: input('in').map(${transform}) }))`;
const JOB = `export const job = ${jobOf('(n) => n * 2')};
export async function main() {
  const run = await job.start({ parallelism: 1 });
  await run.input('in').write(21);
  await run.end();
  console.log(String(await run.outputs.out.toArray()));
}
`;
const BUNDLE = `${HEAD}// src/a.job.ts\n${JOB}// src/server.ts\nvar port;\n`;

function project(files) {
  const folder = scratch({ 'package.json': '{ "type": "module" }', ...files });
  mkdirSync(folder.file('node_modules'));
  symlinkSync(resolve('.'), folder.file('node_modules/tidemark'));
  return folder;
}

function outcomeOf(files, main = 'main.js') {
  const options = { cwd: project(files).path, encoding: 'utf8', timeout: 60_000 };
  const { stdout, stderr } = spawnSync(process.execPath, [main], options);
  return stdout.trim() + (/^UsageError: .*/m.exec(stderr)?.[0] ?? stderr);
}

test.each([
  [
    'a script with a check of its own',
    {
      'main.js': `// a.js\n// b.js\n${HEAD.split('\n')[0]}${JOB}if (process.argv.join().includes('main.js')) await main();`,
    },
  ],
  ['a script that checks its thread', { 'main.js': `${HEAD}${JOB}if (isMainThread) await main();` }],
  [
    'a module with a function that starts its job',
    { 'a.js': HEAD + JOB, 'main.js': "(await import('./a.js')).main();" },
  ],
  ['a bundled library with such a function', { 'a.js': BUNDLE, 'main.js': "(await import('./a.js')).main();" }],
])('%s runs', (_, files) => {
  expect(outcomeOf(files)).toBe('42');
});

const SERVER = "console.log(isMainThread ? 'up' : 'up on a worker'); setImmediate(main);";

test.each([
  ['a bundle that Node runs', { 'main.js': BUNDLE + SERVER }, 'main'],
  ['a bundle that a script loads', { 'a.js': BUNDLE + SERVER, 'main.js': "import './a.js';" }],
  ['a script with no check', { 'main.js': `${HEAD.split('\n')[0]}${JOB}console.log('up'); setImmediate(main);` }],
])('%s is refused before any worker imports it', (_, files, main) => {
  expect(outcomeOf(files, main)).toMatch(/^upUsageError: .* run its top-level code again/);
});

test('the paths of tsconfig.json serve the imports that Node cannot resolve, and no others', async () => {
  const paths = { '@/*': ['./*'], tidemark: ['./types.d.ts'] };
  const files = {
    'types.d.ts': '',
    'factor.ts': 'export const factor: number = 3;',
    'aliased.ts': `${HEAD}${jobOf('String')}; const { factor } = await import('@/factor'); export default ${jobOf('(n) => n * factor')};`,
    'plain.ts': `${HEAD}export default ${jobOf('(n) => n * 5')};`,
  };
  const resultOf = (job, paths) =>
    outcomeOf({
      ...files,
      'tsconfig.json': '{ "files": [], "references": [{ "path": "./tsconfig.app.json" }] }',
      'tsconfig.app.json': JSON.stringify({ compilerOptions: { paths } }),
      'main.js': `import { loadJob } from 'tidemark'; const job = await loadJob('${job}');${JOB.replace(/.*\n/, '')}main();`,
    });
  expect(resultOf('aliased.ts', paths)).toBe('63');
  expect(resultOf('plain.ts', paths)).toBe('105');
  expect(resultOf('aliased.ts', {})).toMatch(/Cannot import .*'@\/factor'.*paths of tsconfig\.json/);
});

test('a module that is missing, or has no job, is named with what to do', async () => {
  const folder = project({ 'none.js': 'export default 1;', 'gone.js': `${HEAD}export default ${jobOf('String')};` });
  await expect(loadJob(folder.file('missing.js'))).rejects.toThrow(/Cannot import the job's module .*missing\.js/);
  await expect(loadJob(folder.file('none.js'))).rejects.toThrow('must have a job as its default export');
  await expect(loadJob(undefined)).rejects.toThrow(UsageError);
  const job = await loadJob(folder.file('gone.js'));
  rmSync(folder.file('gone.js'));
  await expect(job.start({ parallelism: 1 })).rejects.toThrow(/gone\.js.* must be there when the job starts/);
});

/** The program's first half gives it a `job`. */
const programOf = (setup) => `${setup}\n${JOB.replace(/.*\n/, '')}await main();`;

test.each([1, 4])('of jobs from a loop that has only %i rounds on a worker, a later one is not mistaken', (rounds) => {
  const loop = `${HEAD}export const jobs = Array.from({ length: isMainThread ? 6 : ${rounds} }, (_, factor) => ${jobOf('(n) => n * factor')});`;
  const main = programOf("const job = (await import('./a.js')).jobs[5];");
  expect(outcomeOf({ 'a.js': loop, 'main.js': main })).toContain('did not define the job');
});

test('a module that has been edited and evaluated again never runs as it was', () => {
  const module =
    "const { defineJob, input } = require('tidemark'); module.exports = defineJob(__filename, () => ({ out: input('in').map((n) => n * 2) }));";
  const main = programOf(`
    import { readFileSync, writeFileSync } from 'node:fs';
    import { createRequire } from 'node:module';
    import { ThreadPool } from 'tidemark';
    const require = createRequire(import.meta.url);
    const threads = new ThreadPool();
    await (await require('./a.cjs').start({ parallelism: 1, threads })).end();
    writeFileSync('a.cjs', readFileSync('a.cjs', 'utf8').replace('* 2', '* 3'));
    delete require.cache[require.resolve('./a.cjs')];
    const job = require('./a.cjs');`);
  expect(outcomeOf({ 'a.cjs': module, 'main.js': `${main} await job.start({ parallelism: 1, threads });` })).toMatch(
    /^63UsageError: .*did not define the job/,
  );
});

test('a job that was loaded through a link stays the same when the link is moved', () => {
  const module = (factor) => `${HEAD}export default defineJob(() => ({ out: input('in').map((n) => n * ${factor}) }));`;
  const main = programOf(`
    import { rmSync, symlinkSync } from 'node:fs';
    import { loadJob } from 'tidemark';
    symlinkSync('old.js', 'current.js');
    const job = await loadJob('current.js');
    rmSync('current.js');
    symlinkSync('new.js', 'current.js');`);
  expect(outcomeOf({ 'old.js': module(2), 'new.js': module(3), 'main.js': main })).toBe('42');
});

test('text that looks like an import of an alias stays as it is', () => {
  const job = `${HEAD}import { name } from 'users';
    export default ${jobOf(`() => [name, 'select * from "users"', Buffer.from('users')].join()`)};`;
  const files = {
    'tsconfig.json': '{ "compilerOptions": { "baseUrl": "." } }',
    'users.ts': "export const name: string = 'ada';",
    'a.ts': job,
    'main.js': programOf("const job = await (await import('tidemark')).loadJob('a.ts');"),
  };
  expect(outcomeOf(files)).toBe('ada,select * from "users",users');
});
