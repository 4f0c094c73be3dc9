/* Finds what the package needs but does not import, and what a bundler therefore leaves behind. */

import { createRequire } from 'node:module';
import { isAbsolute } from 'node:path';
import type { Piscina } from 'piscina';
import type { Temporal } from 'temporal-polyfill';
import { UsageError } from './errors.js';

interface Parts {
  'index.js': string;
  'kernels.wasm': string;
  'worker.cjs': string;
  /** These two are loaded on first use, since no worker needs the one and few jobs need the other. */
  piscina: typeof Piscina;
  'temporal.cjs': typeof Temporal;
}

/** A tool that traces which files a deployment needs, such as Next's, looks for calls of `require` with a name spelt out. */
function finders(): { readonly [Name in keyof Parts]: () => Parts[Name] } {
  const require = createRequire(import.meta.url);
  return {
    'index.js': () => requirePath(require.resolve('#index')),
    'kernels.wasm': () => requirePath(require.resolve('#kernels')),
    'worker.cjs': () => requirePath(require.resolve('#worker')),
    piscina: () => require('piscina'),
    'temporal.cjs': () => require('#temporal').Temporal,
  };
}

/**
 * webpack would try to bundle these files, and fail with an error of its own. So package.json gives it another file in their
 * place, and it leaves the id of that where the path should be.
 */
function requirePath(found: unknown): string {
  if (typeof found === 'string' && isAbsolute(found)) return found;
  throw new Error(`${found} is no path.`);
}

/** A file's path, or a library. */
export function packagePart<Name extends keyof Parts>(name: Name): Parts[Name] {
  try {
    return finders()[name]();
  } catch (cause) {
    throw new UsageError(
      `Tidemark cannot find its ${name}, so it has probably been bundled. Keep it out of the bundle, as with esbuild's --external:tidemark, webpack's externals or Next's serverExternalPackages, and deploy it in node_modules.`,
      { cause },
    );
  }
}
