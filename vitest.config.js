import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    globalSetup: 'test/support/build.ts',
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // Worker threads run the built package, so the tests must use that same copy, untransformed.
    server: { deps: { external: [/\/dist\//] } },
  },
});
