/* Imports a job's module, in TypeScript or JavaScript, whatever loader the host itself runs under. */

import { codeOf, messageOf, UsageError } from '../../errors.js';
import { definitionsOf } from './registry.js';

const TYPESCRIPT = /\.[cm]?tsx?$/;
const NOT_FOUND: readonly unknown[] = ['MODULE_NOT_FOUND', 'ERR_MODULE_NOT_FOUND', 'ERR_UNSUPPORTED_DIR_IMPORT'];

const modules = new Map<string, Promise<unknown>>();

/** Each module is imported once, unless that fails. */
export function importModule(url: string): Promise<unknown> {
  const module = modules.get(url) ?? importAnew(url).catch((error: unknown) => Promise.reject(explained(url, error)));
  modules.set(url, module);
  module.catch(() => modules.delete(url));
  return module;
}

/** JavaScript is compiled only if Node cannot resolve its imports. */
async function importAnew(url: string): Promise<unknown> {
  try {
    if (!TYPESCRIPT.test(new URL(url).pathname)) return await import(url);
  } catch (error) {
    // A module that has got as far as a job would define that job twice.
    if (!NOT_FOUND.includes(codeOf(error)) || definitionsOf(url).length > 0) throw error;
  }
  const { compileAndImport } = await import('./compiling.js');
  return compileAndImport(url);
}

function explained(url: string, cause: unknown): unknown {
  if (!NOT_FOUND.includes(codeOf(cause))) return cause;
  return new UsageError(
    `Cannot import the job's module ${url}: ${messageOf(cause).split('\n')[0]}. The module and all that it imports must be there when the job starts. If that name is an alias, put it in the paths of tsconfig.json, since the settings of a test runner or a bundler do not reach the workers.`,
    { cause },
  );
}
