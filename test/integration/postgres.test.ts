/* Kills the PostgreSQL example again and again, and counts its rows in a real server. */

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { setTimeout as delay } from 'node:timers/promises';
import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { seededRandom } from '../../build/src/lab/bench/rows.js';
import { scratch } from '../support/cli.ts';
import { startPostgres } from '../support/postgres.ts';

const KILLS = 10;
const CLICKS = 3_000_000;
/** The example has ten clicks for each user and window. */
const ROWS = CLICKS / 10;

test('the example has each row exactly once after ten kills, with plain inserts', async () => {
  const where = await startPostgres();
  const [folder, below] = [scratch(), seededRandom(16)];
  const db = new pg.Client({ host: where.PGHOST, port: where.PGPORT, user: where.PGUSER, database: where.PGDATABASE });
  await db.connect();
  onTestFinished(() => db.end());
  const start = async () => {
    // A commit that was sent just before the kill would make the next run fail on its id, and need one more start.
    const others = "SELECT 1 FROM pg_stat_activity WHERE backend_type = 'client backend' AND pid <> pg_backend_pid()";
    await expect.poll(async () => (await db.query(others)).rowCount, { timeout: 60_000 }).toBe(0);
    const child = spawn(process.execPath, ['build/examples/postgres.js', folder.path, String(CLICKS)], {
      env: { ...process.env, ...where },
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    onTestFinished(() => void child.kill('SIGKILL'));
    return {
      child,
      exited: once(child, 'exit'),
      batches: createInterface({ input: child.stdout })[Symbol.asyncIterator](),
    };
  };

  for (let kill = 0; kill < KILLS; kill++) {
    const { child, exited, batches } = await start();
    for (let left = 1 + below(20); left > 0; left--) await batches.next();
    // The delay chooses a moment within a transaction or between two, and nothing depends on which.
    await delay(below(20));
    child.kill('SIGKILL');
    expect(await exited).toEqual([null, 'SIGKILL']);
  }
  expect(await (await start()).exited).toEqual([0, null]);

  const { rows } = await db.query(`
    SELECT count(*)::int AS rows, count(DISTINCT (name, start))::int AS different, min(clicks) AS fewest, max(clicks) AS most
    FROM traffic`);
  expect(rows).toEqual([{ rows: ROWS, different: ROWS, fewest: 10, most: 10 }]);
});
