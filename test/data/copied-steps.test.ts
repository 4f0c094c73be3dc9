/*
 * The functions in the files named `*-steps.ts` are copied from their source text while a job runs. A copy cannot reach
 * its module, so a name from there would fail only when, and if, the line that has it is run.
 */

import { readdirSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { runInNewContext } from 'node:vm';
import { parseAst } from 'rolldown/parseAst';
import { describe, expect, test } from 'vitest';

const SOURCES = readdirSync('src', { recursive: true, encoding: 'utf8' }).filter((path) => path.endsWith('.ts'));
const STEP_FILES = SOURCES.filter((path) => path.endsWith('-steps.ts'));
const GLOBALS = new Set(runInNewContext('Object.getOwnPropertyNames(globalThis)'));

const textOf = (path) => readFileSync(`src/${path}`, 'utf8');
const stepsIn = (path) => import(resolve('build/src', path.replace(/\.ts$/, '.js')));
const childrenOf = (node) =>
  Object.values(node)
    .flat()
    .filter((child) => typeof child?.type === 'string');

function namesBoundBy(pattern) {
  if (pattern.type === 'Identifier') return [pattern.name];
  const inner = pattern.value ?? pattern.left;
  return (inner ? [inner] : childrenOf(pattern)).flatMap(namesBoundBy);
}

/** The names that hold within this node, and not outside it. */
function namesDeclaredIn(node) {
  const declarations = childrenOf(node).flatMap(
    (child) => child.declarations ?? (child.type === 'FunctionDeclaration' ? child : []),
  );
  return [...(node.params ?? [node.param]), ...declarations.map(({ id }) => id)].filter(Boolean).flatMap(namesBoundBy);
}

function freeNamesIn(node) {
  if (node.type === 'Identifier') return [node.name];
  if (node.type === 'MetaProperty') return ['import.meta'];
  const fieldName = node.computed ? undefined : (node.property ?? (node.shorthand ? undefined : node.key));
  const declared = namesDeclaredIn(node);
  return childrenOf(node)
    .filter((child) => child !== fieldName && child !== node.label)
    .flatMap(freeNamesIn)
    .filter((name) => !declared.includes(name));
}

const outsideNamesOf = (source) => [...new Set(freeNamesIn(parseAst(source)))].filter((name) => !GLOBALS.has(name));

test('the check finds names from outside a function, and only those', () => {
  const source = `function step({ a, b: [c] = fallback }) {
    { const hidden = 1; }
    try { return (d) => ({ field: a.length + c + d[index], short, hidden }); } catch (error) { throw new TypeError(error); }
  }`;
  expect(outsideNamesOf(source).sort()).toEqual(['fallback', 'hidden', 'index', 'short']);
});

test('every function that is copied comes from such a file', async () => {
  const steps = (await Promise.all(STEP_FILES.map(stepsIn))).flatMap(Object.keys);
  const calls = SOURCES.flatMap((path) => [...textOf(path).matchAll(/\bwithOwnCallSites\(([^)]*)\)/g)]);
  const copied = calls.flatMap(([, argument]) => argument.replace(/^.*\?/, '').match(/\w+/g));
  expect(copied).toContain('keyStep');
  expect(copied.filter((name) => !steps.includes(name))).toEqual([]);
});

describe.each(STEP_FILES)('%s', (path) => {
  test('has only types and exported functions at its top level', () => {
    const isAllowed = ({ type, importKind, declaration }) =>
      importKind === 'type' ||
      declaration?.type === 'FunctionDeclaration' ||
      /^TS(Interface|TypeAlias)/.test(declaration?.type ?? type);
    const text = textOf(path);
    const others = parseAst(text, { lang: 'ts' }).body.filter((statement) => !isAllowed(statement));
    expect(others.map(({ start, end }) => text.slice(start, end))).toEqual([]);
  });

  test("uses only parameters and the language's globals, as compiled and as bundled", async () => {
    const chunks = readdirSync('dist', { recursive: true, encoding: 'utf8' }).filter((name) => name.endsWith('.js'));
    const bundle = chunks.map((name) => readFileSync(`dist/${name}`, 'utf8')).join('\n');
    const steps = Object.entries(await stepsIn(path));
    expect(steps).not.toEqual([]);
    for (const [name, step] of steps) {
      const bundled = new RegExp(String.raw`^function ${name}(\$\d+)?\(.*?^}`, 'ms').exec(bundle)?.[0];
      expect(bundled, name).toBeDefined();
      expect([String(step), bundled].flatMap(outsideNamesOf), name).toEqual([]);
    }
  });
});
