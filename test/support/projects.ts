/* Small projects that install the packed package, as a user's would. */

import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';

/** A project's own tools must not take themselves for a part of this suite, or call home. */
const ENVIRONMENT = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^(VITEST|NODE_ENV$|TEST$)/.test(name))),
  NO_COLOR: '1',
  NEXT_TELEMETRY_DISABLED: '1',
  npm_config_audit: 'false',
  npm_config_fund: 'false',
};

export const PNPM = 'npx --yes pnpm@10';

/** What the job in test/package/common makes of its visits. */
export const COUNTS = [{ key: 'ADA', start: 0, end: 1000, count: 2 }];

/** An empty folder with a shell, for all the tests of a file or a group. */
export function emptyProject() {
  const path = mkdtempSync(join(tmpdir(), 'tidemark-project-'));
  afterAll(() => rmSync(path, { recursive: true, force: true }), 120_000);
  const attempt = (command) =>
    spawnSync('sh', ['-ec', command], { cwd: path, env: ENVIRONMENT, encoding: 'utf8', timeout: 600_000 });
  return {
    path,
    env: ENVIRONMENT,
    file: (name) => join(path, name),
    attempt,
    /** Returns what the command prints, and throws if it fails. */
    run(command) {
      const { status, stdout, stderr } = attempt(command);
      if (status !== 0) throw new Error(`${command} has failed:\n${stdout}${stderr}`);
      return stdout;
    },
  };
}

/** Returns the path of the tarball. */
export function packInto(folder) {
  const packed = execFileSync('npm', ['pack', '--ignore-scripts', '--silent', '--pack-destination', folder], {
    encoding: 'utf8',
  });
  return join(folder, packed.trim().split('\n').at(-1));
}

/** Fills the project from these folders of test/package, and installs its tools and the package. */
export function installWith(installer, project, ...folders) {
  for (const folder of folders) cpSync(join('test/package', folder), project.path, { recursive: true });
  project.run(`${installer} ${packInto(project.path)}`);
}

export const install = (project, ...folders) => installWith('npm install', project, ...folders);
