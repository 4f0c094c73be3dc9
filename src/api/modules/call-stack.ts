/* Tells which files the code that has called the library runs from. After bundling, that is not where it was written. */

import { isAbsolute } from 'node:path';
import { fileURLToPath } from 'node:url';

const MOST_CALLS = 64;

export interface Call {
  /** The path of the file that is running, whatever a source map says. */
  readonly file: string;
  readonly line: number | null;
  readonly column: number | null;
  /** Whether the call is in the file's own top-level code, and not in a function. */
  readonly isTopLevel: boolean;
}

/** The path of a module, unless it is no file. */
export function fileOf(url: string): string | undefined {
  return url.startsWith('file:///') ? fileURLToPath(url) : undefined;
}

export function callsIn(moduleUrl: string, calls: readonly Call[]): Call[] {
  const moduleFile = fileOf(moduleUrl);
  return calls.filter(({ file }) => file === moduleFile);
}

/** The calls that have led to `callee`, the innermost first, without those in Node itself. */
export function callsOf(callee: CallableFunction): Call[] {
  const { prepareStackTrace, stackTraceLimit } = Error;
  const calls: Call[] = [];
  const collect = (_error: Error, sites: NodeJS.CallSite[]): void => {
    for (const site of sites) {
      const name = site.getFileName() ?? '';
      const file = fileOf(name) ?? name;
      const isTopLevel = site.getEnclosingLineNumber?.() === 1 && site.getEnclosingColumnNumber?.() === 1;
      if (isAbsolute(file))
        calls.push({ file, line: site.getLineNumber(), column: site.getColumnNumber(), isTopLevel });
    }
  };
  // `Reflect.set` does not throw where `Error` is frozen. The list then stays empty.
  Reflect.set(Error, 'prepareStackTrace', collect);
  Reflect.set(Error, 'stackTraceLimit', MOST_CALLS);
  const holder = new Error();
  Error.captureStackTrace(holder, callee);
  // V8 calls `collect` only when the stack is read.
  void holder.stack;
  Reflect.set(Error, 'prepareStackTrace', prepareStackTrace);
  Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
  return calls;
}
