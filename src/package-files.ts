/* Finds the files and libraries that the package loads only when it needs them, and that a bundler therefore misses. */

import { createRequire } from 'node:module';
import { UsageError } from './errors.js';

/** `name` is one of the `imports` or `dependencies` in package.json. */
export function packageFile(name: string): string {
  try {
    return createRequire(import.meta.url).resolve(name);
  } catch (cause) {
    throw new UsageError(
      `Tidemark cannot find its own files (${name}), so it has probably been bundled. Keep it out of the bundle, as with esbuild's --external:tidemark, webpack's externals or Next's serverExternalPackages, and deploy it in node_modules.`,
      { cause },
    );
  }
}
