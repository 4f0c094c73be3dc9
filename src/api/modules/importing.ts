/* Imports a job's module, in TypeScript or JavaScript, whatever loader the host itself runs under. */

import { codeOf, messageOf, UsageError } from '../../errors.js';

const TYPESCRIPT = /\.[cm]?tsx?$/;
const NOT_FOUND: readonly unknown[] = ['MODULE_NOT_FOUND', 'ERR_MODULE_NOT_FOUND', 'ERR_UNSUPPORTED_DIR_IMPORT'];

const modules = new Map<string, Promise<unknown>>();

/** Each module is imported once, unless that fails. */
export function importModule(url: string): Promise<unknown> {
  const module = modules.get(url) ?? importAnew(url);
  modules.set(url, module);
  module.catch(() => modules.delete(url));
  return module;
}

/** The `paths` of tsconfig.json are tried last, because many lead to mere types, or to a package's source. */
async function importAnew(url: string): Promise<unknown> {
  try {
    return await (TYPESCRIPT.test(new URL(url).pathname) ? compileAndImport(url, false) : import(url));
  } catch (error) {
    if (!NOT_FOUND.includes(codeOf(error))) throw error;
  }
  return compileAndImport(url, true).catch((cause: unknown) => {
    if (!NOT_FOUND.includes(codeOf(cause))) throw cause;
    throw new UsageError(
      `Cannot import the job's module ${url}: ${messageOf(cause).split('\n')[0]}. The module and all that it imports must be there when the job starts. An alias must be in the paths of the nearest tsconfig.json, since the settings of a test runner or a bundler do not reach the workers.`,
      { cause },
    );
  });
}

async function compileAndImport(url: string, tsconfigPaths: boolean): Promise<unknown> {
  const { createJiti } = await import('jiti');
  // With the default interop, every use of an imported name would go through a proxy.
  return createJiti(url, { interopDefault: false, tsconfigPaths }).import(url);
}
