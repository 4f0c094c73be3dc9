// A message names a setting as its reader would write it.
import { readdirSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { parseAst } from 'rolldown/parseAst';
import { expect, test } from 'vitest';
import { cli, scratch } from '../support/cli.js';
import { collect } from '../support/threads.js';

const FLAG = /(?<![\w-])--[a-z]+(?:-[a-z]+)*/g;
/** Those of Node and of a bundler. */
const FOREIGN = [
  '--experimental-vm-modules',
  '--disable-wasm-trap-handler',
  '--max-old-space-size',
  '--max-heap-size',
  '--external',
];
/** What only the command line runs, what is not JavaScript, and the list of the flags itself. */
const EXEMPT = /^(cli|lab\/(report|profile)|kernels\/assembly)\/|^setting-names/;

/** The flags in the texts of this code, but for those that are shown only to a reader who uses flags. */
function bareFlagsIn(node) {
  if (typeof node !== 'object' || node === null) return [];
  const text = node.type === 'TemplateElement' ? node.value.raw : node.type === 'Literal' && node.value;
  if (typeof text === 'string') return text.match(FLAG) ?? [];
  if (node.callee?.name === 'setting') return [];
  if (node.callee?.name === 'settingTo') return bareFlagsIn(node.arguments[2]);
  if (node.type === 'ConditionalExpression' && node.test.callee?.name === 'isFlagJob')
    return bareFlagsIn(node.alternate);
  return Object.values(node).flatMap(bareFlagsIn);
}

test('no text in the library names a flag whoever reads it', () => {
  const files = readdirSync('src', { recursive: true }).filter((file) => file.endsWith('.ts') && !EXEMPT.test(file));
  const found = files.flatMap((file) =>
    bareFlagsIn(parseAst(readFileSync(`src/${file}`, 'utf8'), { lang: 'ts' }))
      .filter((flag) => !FOREIGN.includes(flag))
      .map((flag) => `${file}: ${flag}`),
  );
  expect(found).toEqual([]);
  expect(bareFlagsIn(parseAst("fail('Set --idleness.')"))).toEqual(['--idleness']);
});

/** A time that cannot be read, a record that is nested too deeply, and one that is late. */
const ROWS = ['{"at":50}', '{"at":"week 23"}', `{"at":51,"a":${'['.repeat(600)}${']'.repeat(600)}}`, '{"at":1}'];
const MODULE = `
import { count, defineJob, read, tumbling, WatermarkStrategy } from '${pathToFileURL(resolve('dist/index.js'))}';
const watermarks = WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('at', { timeUnit: 'ms' });
export default defineJob(import.meta.url, (path) => ({
  out: read(path, { watermarks }).windowAll(tumbling(10)).aggregate({ count: count() }),
}));`;

const READERS = {
  async 'a program'(folder) {
    const { default: job } = await import(folder.file('job.mjs'));
    const warnings = [];
    const { rejected } = await collect(job, { params: folder.file('in.jsonl') }, (run) =>
      run.on('warning', (warning) => warnings.push(warning)),
    );
    return [...warnings, ...rejected.map(({ reason }) => reason)].join('\n');
  },
  flags: async ({ path }) => (await cli('run in.jsonl --time at --time-unit ms --window 10ms', { cwd: path })).stderr,
  'a module on the command line': async ({ path }) =>
    (await cli('run job.mjs --params "in.jsonl"', { cwd: path })).stderr,
};
const OF_JOB = {
  options: ['set timeFormat', "forBoundedOutOfOrderness('49ms')"],
  flags: ['set --time-format', '--out-of-orderness 49ms'],
};
const OF_RUN = { options: ['raise maxNesting'], flags: ['raise --max-nesting'] };

test.each([
  ['a program', 'options', 'options'],
  ['flags', 'flags', 'flags'],
  ['a module on the command line', 'options', 'flags'],
])('%s is told of the job in %s, and of the run in %s', async (reader, ofJob, ofRun) => {
  const text = await READERS[reader](scratch({ 'in.jsonl': ROWS.join('\n'), 'job.mjs': MODULE }));
  const all = [OF_JOB, OF_RUN].flatMap((words) => Object.values(words).flat());
  expect(all.filter((words) => text.includes(words))).toEqual([...OF_JOB[ofJob], ...OF_RUN[ofRun]]);
});

test.each([
  ['--max-nesting 5', '--max-nesting must be'],
  ['--max-heap-megabytes 1', '--max-heap-megabytes must be'],
  ['--checkpoint-interval 1s', 'Name one with --checkpoint-dir.'],
  ['--top 1:count', 'Add --key.'],
])('the command line refuses %s in its own words', async (flags, words) => {
  const { path } = scratch({ 'in.csv': 'at\n1\n' });
  expect((await cli(`run in.csv --time at --window 1s ${flags}`, { cwd: path })).stderr).toContain(words);
});
