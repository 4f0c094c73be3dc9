// The package from each of its origins, and the README's program under each installer and runtime.
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { beforeAll, describe, expect, test } from 'vitest';
import { parseLines } from '../support/cli.js';
import { COUNTS, emptyProject, PNPM, packInto } from '../support/projects.js';

const { devDependencies, version } = JSON.parse(readFileSync('package.json', 'utf8'));
const TOOLS = `esbuild typescript@${devDependencies.typescript} @types/node@${devDependencies['@types/node']}`;
const ORIGINS = { tarball: packInto, 'git URL': () => `git+${pathToFileURL('.').href}` };

describe.each(Object.keys(ORIGINS))('installed from its %s into an empty folder', (origin) => {
  const { path, file, run, attempt } = emptyProject();

  test('the package works', () => {
    writeFileSync(file('package.json'), '{ "type": "module" }');
    run(`npm install ${ORIGINS[origin](path)} ${TOOLS}`);
    cpSync('test/package/plain', path, { recursive: true });

    expect(parseLines(run('npx tidemark run visits.csv --key user --time at --window 1s'))).toEqual([
      { ...COUNTS[0], key: 'ada' },
    ]);
    for (const job of ['visits.job.ts', 'visits.job.cts'])
      expect(parseLines(run(`npx tidemark run ${job}`))).toEqual(COUNTS);

    run(
      'npx tsc --strict --module nodenext --target es2022 --lib esnext --types node --outDir compiled --rootDir . main.ts main.cts',
    );
    for (const main of ['main.js', 'main.cjs']) expect(parseLines(run(`node compiled/${main}`))).toEqual(COUNTS);
    expect(parseLines(run('npx jiti main.ts'))).toEqual(COUNTS);

    expect(run('npx tidemark --version')).toBe(`${version}\n`);
    expect(run('npx jiti node_modules/tidemark/examples/traffic.ts')).toContain("late: { user: 'bob'");
    const sameCopy = "import('tidemark').then((esm) => console.log(esm.UsageError === require('tidemark').UsageError))";
    expect(run(`node --input-type=commonjs --eval "${sameCopy}"`)).toBe('true\n');

    // The first release's way to bundle.
    const bundle = 'npx esbuild --log-level=error --bundle --format=esm --platform=node --external:tidemark';
    run(`${bundle} main.ts visits.job.ts --splitting --outdir=split`);
    expect(parseLines(run('node split/main.js'))).toEqual(COUNTS);
    run(`${bundle} main.ts --outdir=whole`);
    expect(attempt('node whole/main.js').stderr).toContain('with the program that starts it');
  });
});

const README = readFileSync('README.md', 'utf8');
const blockAfter = (comment) => README.split(`<!-- ${comment} -->\n`)[1].match(/^```\w*\n(.*?)```/s)[1];
/** Bun prints an object over several lines, with other quotes. */
const wordsOf = (text) => text.match(/\w+/g);

describe.each([
  ['npm', 'npm install'],
  ['pnpm', `${PNPM} add`],
])('installed with %s as the README says, its program runs', (_, installer) => {
  const { path, file, run } = emptyProject();

  beforeAll(() => {
    run(
      blockAfter('install')
        .replace('npm install', installer)
        .replace(/\S+\.tgz/, packInto(path)),
    );
    for (const name of ['traffic.job.ts', 'traffic.ts'])
      writeFileSync(file(name), blockAfter(`file: examples/${name}`));
  });

  test.each([
    ['npx jiti traffic.ts', ''],
    ['node traffic.ts', 'npx --yes --package node@24 --'],
    ['bun traffic.ts', 'npx --yes --package bun@1.5.0 --'],
  ])('as %s', (command, runtime) => {
    expect(README).toContain(`\`${command}\``);
    expect(wordsOf(run(`${runtime} ${command} 2>&1`))).toEqual(wordsOf(blockAfter('output: examples/traffic.ts')));
  });
});
