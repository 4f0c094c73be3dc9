import { execFileSync } from 'node:child_process';

/** Worker threads cannot run TypeScript source, so the package is built before any test. */
export default function build() {
  execFileSync(process.execPath, ['scripts/build.mjs'], { stdio: 'inherit' });
}
