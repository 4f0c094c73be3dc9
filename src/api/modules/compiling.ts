/*
 * Compiles and imports a module as its project would. jiti does most of that. A step before it and a step after it follow
 * tsconfig.json where that matters: in how classes work, and in what the names of imports mean.
 */

import { createRequire } from 'node:module';
import { basename, dirname, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { type Cache, createFilesMatcher, createPathsMatcher, getTsconfig, type TsConfigResult } from 'get-tsconfig';
import { createJiti, type Jiti, type TransformOptions } from 'jiti';
import { isObject } from '../../formats/values.js';
import { packagePart } from '../../package-parts.js';

/** An import in jiti's output, of a name that is no path. In the source, `from "users"` could as well be a part of a query. */
const BARE_IMPORT = /(?<![\w.$])(jitiImport|require)\((['"])([^'"./\n][^'"\n]*)\2/g;
/** Before this target, TypeScript gives a class's fields their values by assignment, and leaves out those without one. */
const TARGETS_WITH_DEFINED_FIELDS = /^es(next|202[2-9]|20[3-9]\d)$/i;

export function compileAndImport(url: string): Promise<unknown> {
  // With the default interop, every use of an imported name would go through a proxy.
  const plain = createJiti(url, { interopDefault: false });
  const configCache: Cache = new Map();
  const transform = (options: TransformOptions): { code: string } => {
    const file = options.filename ?? '';
    const project = projectOf(file, configCache);
    const code = plain.transform({ ...options, source: withProjectClasses(options.source, file, project) });
    return { code: withAliasesResolved(code, file, project, plain) };
  };
  // `plain` keeps what it has compiled, by the text that it was given, so a change of the settings shows.
  return createJiti(url, { interopDefault: false, fsCache: false, transform }).import(url);
}

/** The nearest tsconfig.json, or the one of its references that has the file, as in Vite's templates. */
function projectOf(file: string, cache: Cache): TsConfigResult | undefined {
  const find = (folder: string, name?: string): TsConfigResult | undefined =>
    getTsconfig(folder, name, cache) ?? undefined;
  try {
    const nearest = find(dirname(file));
    const referenced = (nearest?.config.references ?? []).flatMap(({ path }) => {
      const target = resolve(dirname(nearest?.path ?? ''), path);
      return (target.endsWith('.json') ? find(dirname(target), basename(target)) : find(target)) ?? [];
    });
    return referenced.find((project) => createFilesMatcher(project)(file)) ?? nearest;
  } catch {
    // One that extends a development package cannot be read in production, where a job that needs no alias must still run.
    return undefined;
  }
}

/** A name that Node can resolve stays as it is, because many `paths` lead to mere types, or to a package's source. */
function withAliasesResolved(code: string, file: string, project: TsConfigResult | undefined, jiti: Jiti): string {
  const pathsOf = project && createPathsMatcher(project);
  const exists = (name: string): boolean =>
    jiti.esmResolve(name, { parentURL: pathToFileURL(file), try: true }) !== undefined;
  return code.replace(BARE_IMPORT, (whole, loader: string, _quote, name: string) => {
    // Next and pnpm deploy this package where only the server's own code finds it.
    const candidates = name === 'tidemark' ? [packagePart('index.js')] : (pathsOf?.(name) ?? []);
    const found = candidates.length > 0 && !exists(name) && candidates.find(exists);
    return found ? `${loader}(${JSON.stringify(found)}` : whole;
  });
}

interface Compiler {
  transpileModule(source: string, options: { fileName: string; compilerOptions: object }): { outputText: string };
  readonly ModuleKind: Readonly<Record<string, number | undefined>>;
}

/** jiti has only today's class fields, and fails on a field with a decorator. NestJS needs the older kind of both. */
function withProjectClasses(source: string, file: string, project: TsConfigResult | undefined): string {
  const {
    target = 'esnext',
    experimentalDecorators,
    emitDecoratorMetadata,
    ...others
  } = project?.config.compilerOptions ?? {};
  const { useDefineForClassFields = TARGETS_WITH_DEFINED_FIELDS.test(target) } = others;
  const isUsual = useDefineForClassFields && !experimentalDecorators;
  const compiler = !isUsual && /\.[cm]?ts$/.test(file) && /\bclass\b/.test(source) && compilerOf(file);
  if (!compiler) return source;
  const classes = { useDefineForClassFields, experimentalDecorators, emitDecoratorMetadata };
  const module = compiler.ModuleKind.Preserve ?? compiler.ModuleKind.ESNext;
  return compiler.transpileModule(source, { fileName: file, compilerOptions: { ...classes, module, target: 'es2022' } })
    .outputText;
}

/** The project's own TypeScript, unless it has none, or version 7, which cannot be called like this. */
function compilerOf(file: string): Compiler | undefined {
  const isCompiler = (value: unknown): value is Compiler =>
    isObject(value) && typeof value.transpileModule === 'function';
  try {
    const library: unknown = createRequire(file)('typescript');
    return isCompiler(library) ? library : undefined;
  } catch {
    return undefined;
  }
}
