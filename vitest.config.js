import { defineConfig } from 'vitest/config';

/** The quick suite has a folder for each of these in `src`. */
const SOURCE_FOLDERS = 'api,cli,connectors,data,flink,formats,lab,operators,runtime,time,transport';

const project = (name, include, timeoutMs, env = {}) => ({
  // Node 20 has no `await using` of its own.
  oxc: { target: 'node20' },
  test: {
    name,
    include,
    env,
    setupFiles: 'test/support/setup.ts',
    testTimeout: timeoutMs,
    hookTimeout: timeoutMs,
    // Worker threads run the built package, so the tests must use that same copy, untransformed.
    server: { deps: { external: [/\/dist\//, /\/build\//] } },
  },
});

export default defineConfig({
  test: {
    globalSetup: 'test/support/build.ts',
    // By default one core is left free, which on two cores means one file at a time.
    maxWorkers: '100%',
    projects: [
      project('quick', [`test/{${SOURCE_FOLDERS}}/*.test.ts`], 120_000, { CASE_SHARE: '0.2' }),
      project(
        'soak',
        [
          'test/soak/*.test.ts',
          'test/*/{bounded-firing,carrying,join-at-watermark,model,operator-models,quiet-epochs,readers,recordings}.test.ts',
        ],
        1_800_000,
      ),
      ...['package', 'browser', 'integration'].map((name) => project(name, [`test/${name}/*.test.ts`], 900_000)),
    ],
  },
});
