import { defineConfig } from 'vitest/config';

export default defineConfig({
  // Node 20 has no `await using` of its own.
  oxc: { target: 'node20' },
  test: {
    include: ['test/**/*.test.ts'],
    globalSetup: 'test/support/build.ts',
    setupFiles: 'test/support/setup.ts',
    // By default one core is left free, which on two cores means one file at a time.
    maxWorkers: '100%',
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // Worker threads run the built package, so the tests must use that same copy, untransformed.
    server: { deps: { external: [/\/dist\//, /\/build\//] } },
  },
});
