// Reads the package's public surface from its built declarations.
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const NAMED_IMPORTS = /^(?:import|export) (?:type )?\{([^}]*)\} from '(\..+)\.js';/gm;
const COMMENT = /\/\*\*(?:(?!\*\/)[\s\S])*\*\//g;
/** The compiler starts each top-level declaration, and its comment, at the left margin. */
const DECLARATION = new RegExp(
  String.raw`^(${COMMENT.source}\n)?(?:export )?(?:declare )?(?:function|class|interface|type|const) (\w+).*(?:\n[ }\]].*)*`,
  'gm',
);

/** Each name that the file imports or passes on, with the file that it comes from. */
function importsOf(path) {
  return [...readFileSync(path, 'utf8').matchAll(NAMED_IMPORTS)].flatMap(([, names, module]) =>
    names.match(/\w+(?=\s*(,|$))/g).map((name) => [name, join(dirname(path), `${module}.d.ts`)]),
  );
}

/**
 * What the name means in that file, if it is the package's own: its `source` for the compiler, and its `text` for a
 * reader. A function has all its overloads in both.
 */
function resolve(name, path) {
  const own = [...readFileSync(path, 'utf8').matchAll(DECLARATION)].filter((match) => match[2] === name);
  if (own.length === 0) {
    const origin = new Map(importsOf(path)).get(name);
    return origin && resolve(name, origin);
  }
  const source = own
    .map(([declaration]) => declaration)
    .join('\n')
    .replace(/^export /gm, '')
    .replace(/^( {4})+/gm, (indent) => indent.slice(indent.length / 2));
  const text = source.replace(/^declare /gm, '').replace(/^ +(#private|private .*);\n/gm, '');
  return { name, path, source, text, isDocumented: own[0][1] !== undefined };
}

/** The exports of an entry such as `index`, by name. */
export function exportsOf(entry) {
  return importsOf(`build/src/${entry}.d.ts`)
    .map(([name, path]) => resolve(name, path))
    .sort((left, right) => left.name.localeCompare(right.name, 'en'));
}

/** The types that the exports mention, however indirectly, without being exports themselves. */
export function mentionedBy(exports) {
  const found = new Map(exports.map((each) => [each.name, each]));
  for (const { text, path } of found.values()) {
    for (const name of new Set(text.replace(COMMENT, '').match(/\b[A-Z]\w+|(?<=typeof )\w+/g))) {
      const declaration = resolve(name, path);
      if (!declaration) continue;
      const first = found.get(name) ?? declaration;
      if (first.path !== declaration.path)
        throw new Error(`The public types use ${name} of both ${first.path} and ${declaration.path}. Rename one.`);
      found.set(name, first);
    }
  }
  return [...found.values()].slice(exports.length).sort((left, right) => left.name.localeCompare(right.name, 'en'));
}

export const ENTRIES = ['index', 'testing'];

/** `part` is an entry, or `mentioned`. */
export function surfaceText(part) {
  const declarations = part === 'mentioned' ? mentionedBy(ENTRIES.flatMap(exportsOf)) : exportsOf(part);
  return `${declarations.map(({ text }) => text).join('\n\n')}\n`;
}
