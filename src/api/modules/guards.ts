/*
 * Refuses a job's module before any worker imports it, if importing it would do harm. A bundler brings that about in two
 * ways. esbuild puts the job in one file with the server, whose top-level code every worker would run again. webpack and
 * Next replace `import.meta.url` by the path of the source, so the workers would run other code than was built.
 */

import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve, sep } from 'node:path';
import { UsageError } from '../../errors.js';
import { type Call, callsIn, fileOf } from './call-stack.js';

export const BUNDLING_ADVICE =
  "Build the job's module as a file of its own, and get the job with loadJob(path) in place of an import.";
export const SEPARATION_ADVICE = `Export the job from a module of its own, and start it from another. If a bundler has joined them, that is not enough. ${BUNDLING_ADVICE}`;

/** What webpack, ncc, Turbopack, Rollup and rolldown leave in their output, unless it is minified. */
const BUNDLER_MARK =
  /__webpack_|__nccwpck_|CONCATENATED MODULE|__turbopack_|getDefaultExportFromCjs|^\/\/#region \S+\.\w+$/im;
/** esbuild and Bun put a comment before each source file, and turn each top-level `const` into a `var`. */
const SOURCE_HEADING = /^\/\/ \S+\.[cm]?[jt]sx?$/gm;
/** Nobody writes lines that are longer than this on average. */
const MINIFIED_LINE_LENGTH = 200;
/** The ways in which a script tells whether it is the program, or has been imported by a worker. */
const MAIN_CHECK = /worker_threads|require\.main|import\.meta\.main|argv\[1\]/;

/** Throws unless the module is the one whose code is running. `definition` is the calls that have led to `defineJob`. */
export function requireRunningModule(moduleUrl: string, definition: readonly Call[]): void {
  const file = fileOf(moduleUrl);
  if (file === undefined) return;
  const running = definition.at(0)?.file;
  if (running && callsIn(moduleUrl, definition).length === 0 && isBundle(running) && !isBundle(file))
    throw new UsageError(
      `The job has been bundled into ${running}, but the workers would import its source, ${file}, which may have changed or be missing. ${BUNDLING_ADVICE}`,
    );
}

/** Throws if the module is the program too. `start` is the calls that have led to `job.start`. */
export function refuseProgramAsModule(moduleUrl: string, start: readonly Call[]): void {
  const file = fileOf(moduleUrl);
  if (file === undefined) return;
  const isMain = file === mainFile();
  // As when a process manager or a small script has loaded the server.
  const ownCalls = start.filter((call) => !call.file.includes(`${sep}node_modules${sep}`));
  const startsItself = ownCalls.length > 0 && ownCalls.every((call) => call.file === file);
  const harm = 'Every worker would import that file, and so run its top-level code again.';
  if ((isMain || startsItself) && isBundle(file))
    throw new UsageError(
      `The job has been bundled into ${file} with the program that starts it. ${harm} ${BUNDLING_ADVICE}`,
    );
  // A script that starts its job at once is left to the workers, which refuse it unless it has some check after all.
  const startsLater = !callsIn(moduleUrl, start).some(({ isTopLevel }) => isTopLevel);
  if (isMain && startsLater && !MAIN_CHECK.test(textOf(file)))
    throw new UsageError(`${file} is the program, and defines the job too. ${harm} ${SEPARATION_ADVICE}`);
}

/** The script that Node was started with. Its name may have been given without an extension, or as a link. */
function mainFile(): string | undefined {
  try {
    const path = resolve(process.argv[1]);
    return createRequire(path).resolve(path);
  } catch {
    return undefined;
  }
}

function textOf(file: string): string {
  return existsSync(file) ? readFileSync(file, 'utf8') : '';
}

function isBundle(file: string): boolean {
  const text = textOf(file);
  const isMinified = text.length > MINIFIED_LINE_LENGTH * text.split('\n').length;
  const hasHeadings = (text.match(SOURCE_HEADING) ?? []).length > 1 && /^var /m.test(text);
  return isMinified || hasHeadings || BUNDLER_MARK.test(text);
}
