// Builds the package: the kernels to WebAssembly, all TypeScript to build/, and the library from there into a few
// files in dist/, because a thread that loads a hundred modules starts a tenth of a second later.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import {
  chmodSync,
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { build } from 'rolldown';
import { writeTypes } from './write-types.mjs';

const KERNEL_SOURCE = 'src/kernels/assembly';
const PAGE_SOURCE = 'src/lab/report/page';
const ENTRIES = {
  index: 'build/src/index.js',
  testing: 'build/src/testing.js',
  cli: 'build/src/cli/main.js',
  serve: 'build/workers/serve.js',
};

async function compileKernels() {
  const [{ default: asc }, { default: binaryen }] = await Promise.all([
    import('assemblyscript/asc'),
    import('binaryen'),
  ]);
  let unoptimized;
  const flags = [
    '--outFile',
    'kernels.wasm',
    '--enable',
    'simd',
    '--runtime',
    'minimal',
    '--noAssert',
    '--debug',
    '--importMemory',
  ];
  const { error, stderr } = await asc.main([`${KERNEL_SOURCE}/index.ts`, ...flags], {
    writeFile: (_name, bytes) => {
      unoptimized = bytes;
    },
  });
  if (error) throw new Error(`The kernels do not compile:\n${stderr}`);
  // The source is many small functions, and Node 20 inlines none in WebAssembly, so it is done here.
  const module = binaryen.readBinary(unoptimized);
  module.setFeatures(binaryen.Features.All & ~binaryen.Features.GC);
  binaryen.setOptimizeLevel(3);
  binaryen.setShrinkLevel(0);
  binaryen.setDebugInfo(true);
  binaryen.setFlexibleInlineMaxSize(400);
  binaryen.setAllowInliningFunctionsWithLoops(true);
  for (let pass = 0; pass < 3; pass++) module.optimize();
  return module.emitBinary();
}

/** Compiling takes seconds, so the result is kept for as long as the source and this script stay the same. */
async function kernels() {
  const hash = createHash('sha256').update(readFileSync(new URL(import.meta.url)));
  for (const name of ['packed-format.ts', 'window-rules.ts']) hash.update(readFileSync(`src/kernels/${name}`));
  for (const name of readdirSync(KERNEL_SOURCE).sort()) hash.update(readFileSync(join(KERNEL_SOURCE, name)));
  const cached = `node_modules/.cache/kernels-${hash.digest('hex').slice(0, 16)}.wasm`;
  mkdirSync(dirname(cached), { recursive: true });
  if (!existsSync(cached)) writeFileSync(cached, await compileKernels());
  return readFileSync(cached);
}

for (const folder of ['build', 'dist']) rmSync(folder, { recursive: true, force: true });
const compiler = join(dirname(createRequire(import.meta.url).resolve('typescript/package.json')), 'bin/tsc');
try {
  execFileSync(process.execPath, [compiler], { stdio: 'inherit' });
} catch {
  process.exit(1);
}
const BUNDLING = {
  platform: 'node',
  external: (id) => !/^(\.|\/|[A-Za-z]:|build\/)/.test(id),
  preserveEntrySignatures: 'allow-extension',
  // V8 reads a constant that a chunk exports from memory at every use, which the loops over records cannot afford.
  optimization: { inlineConst: { mode: 'all' } },
  // The package's own jobs must not be taken for a user's bundle by the comments that name each source file.
  experimental: { attachDebugInfo: 'none' },
};
await build({
  ...BUNDLING,
  input: ENTRIES,
  output: {
    dir: 'dist',
    format: 'esm',
    chunkFileNames: 'chunks/[name].js',
    // Every thread would have to read them, and the types have them all.
    comments: false,
    // Node resolves every import between two files anew on each thread, so what every run loads goes into two files.
    codeSplitting: {
      groups: [
        { name: 'engine', test: /workers[\\/]serve\.js$/, priority: 1 },
        { name: 'library', test: /src[\\/]index\.js$/ },
      ],
    },
    // The package's main file is CommonJS, which Node would search for its exports on each thread.
    paths: { comlink: 'comlink/dist/esm/comlink.mjs' },
  },
});
// For loaders that cannot `require` an ES module, such as Jest's. Node itself gives the same copy to `require` and `import`.
await build({
  ...BUNDLING,
  input: { index: ENTRIES.index, testing: ENTRIES.testing },
  output: {
    dir: 'dist',
    format: 'cjs',
    entryFileNames: '[name].cjs',
    chunkFileNames: 'chunks/[name].cjs',
    comments: false,
    dynamicImportInCjs: false,
  },
});
// The library of time zones is loaded by `require` on first use, and is published only as an ES module.
await build({
  input: 'temporal-polyfill',
  platform: 'node',
  output: {
    file: 'dist/temporal.cjs',
    format: 'cjs',
    minify: true,
    postBanner: `/*! temporal-polyfill: ${readFileSync('node_modules/temporal-polyfill/LICENSE', 'utf8')} */`,
  },
});
writeTypes();
const uPlotFile = (name) => readFileSync(createRequire(import.meta.url).resolve(`uplot/${name}`), 'utf8');
await build({
  input: `${PAGE_SOURCE}/main.ts`,
  platform: 'browser',
  output: { file: 'dist/report.js', format: 'iife', minify: true, postBanner: `/*! uPlot: ${uPlotFile('LICENSE')} */` },
});
writeFileSync('dist/report.css', uPlotFile('dist/uPlot.min.css') + readFileSync(`${PAGE_SOURCE}/style.css`, 'utf8'));
writeFileSync('dist/kernels.wasm', await kernels());
copyFileSync('build/workers/worker.cjs', 'dist/worker.cjs');
chmodSync('dist/cli.js', 0o755);
