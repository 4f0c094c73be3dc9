/* Starts a real PostgreSQL server for a test. */

import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { onTestFinished } from 'vitest';
import { freePorts } from './broker.ts';

/** Debian keeps the server's programs out of the PATH. */
const DEBIAN_FOLDER = '/usr/lib/postgresql';

function programOf(name) {
  const version = existsSync(DEBIAN_FOLDER) ? readdirSync(DEBIAN_FOLDER).sort().at(-1) : undefined;
  return version ? join(DEBIAN_FOLDER, version, 'bin', name) : name;
}

/** The server refuses to run as root. */
function accountOf() {
  const idOf = (flag) => Number(execFileSync('id', [flag, 'postgres'], { encoding: 'utf8' }));
  return process.getuid() === 0 ? { uid: idOf('-u'), gid: idOf('-g') } : {};
}

/** An empty PostgreSQL on loopback, for one test. Returns the variables that tell a client where it is. */
export async function startPostgres() {
  const [account, [port]] = [accountOf(), await freePorts(1)];
  const folder = mkdtempSync(join(tmpdir(), 'tidemark-postgres-'));
  if (account.uid) chownSync(folder, account.uid, account.gid);
  const options = { ...account, cwd: folder, env: { ...process.env, LC_ALL: 'C' } };
  execFileSync(programOf('initdb'), ['-D', folder, '-U', 'tester', '-A', 'trust', '--no-sync'], options);
  const server = spawn(programOf('postgres'), ['-D', folder, '-h', '127.0.0.1', '-p', String(port), '-k', ''], options);
  const exited = once(server, 'exit');
  onTestFinished(async () => {
    server.kill('SIGINT');
    await exited;
    rmSync(folder, { recursive: true });
  });
  const log = [];
  await new Promise((ready, fail) => {
    createInterface({ input: server.stderr }).on(
      'line',
      (line) => log.push(line) && line.includes('ready to accept connections') && ready(),
    );
    exited.then(() => fail(new Error(`PostgreSQL has ended:\n${log.join('\n')}`)), fail);
  });
  return { PGHOST: '127.0.0.1', PGPORT: String(port), PGUSER: 'tester', PGDATABASE: 'postgres' };
}
