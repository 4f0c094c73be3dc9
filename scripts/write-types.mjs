// Writes the published types: the declarations of the API reference, in one file that both kinds of module share.
//
// In one file, because a user's compiler spells out a type that its file does not export, but fails on one that an
// internal file exports. Shared, so that a job from a CommonJS file has the same type in an ES module.
import { readFileSync, writeFileSync } from 'node:fs';
import { ENTRIES, exportsOf, mentionedBy } from './api-surface.mjs';

const NODE_IMPORT = /^import (?:type )?\{ (.*) \} from '(node:.+)';/gm;
/** A project then needs neither in its own settings. */
const REFERENCES = ['/// <reference types="node" />', '/// <reference lib="esnext.disposable" />'];

function nodeImportsOf(declarations) {
  const lines = declarations.flatMap(({ path, source }) =>
    [...readFileSync(path, 'utf8').matchAll(NODE_IMPORT)].flatMap(([, names, module]) =>
      names
        .match(/\w+(?=,|$)/g)
        .filter((name) => source.includes(name))
        .map((name) => `import { ${name} } from '${module}';`),
    ),
  );
  return [...new Set(lines)];
}

export function writeTypes() {
  const exported = ENTRIES.flatMap(exportsOf);
  const all = [...exported, ...mentionedBy(exported)];
  const parts = [...REFERENCES, ...nodeImportsOf(all), ...all.map(({ source }) => source)];
  const names = exported.map(({ name }) => name).join(', ');
  writeFileSync('dist/chunks/types.d.cts', `${parts.join('\n')}\nexport { ${names} };\n`);
  for (const entry of ENTRIES) {
    const list = readFileSync(`build/src/${entry}.d.ts`, 'utf8').replace(/from '.+'/g, "from './chunks/types.cjs'");
    for (const extension of ['d.ts', 'd.cts']) writeFileSync(`dist/${entry}.${extension}`, list);
  }
}
