// Stores each result in PostgreSQL exactly once, however often the process is killed.
import pg from 'pg';
import job from './traffic.job.ts';

const [checkpointDir = 'state', clickCount = '100000'] = process.argv.slice(2);
const db = new pg.Client(); // PGHOST, PGUSER and the like say where it is
await db.connect();
await db.query(`
  CREATE TABLE IF NOT EXISTS traffic (name text, start bigint, clicks integer);
  CREATE TABLE IF NOT EXISTS traffic_batches (id bigint PRIMARY KEY)`);
const { rows } = await db.query('SELECT max(id) AS id FROM traffic_batches');
const lastId = Number(rows[0].id ?? 0);

const run = await job.start({ checkpointDir, checkpointInterval: '200ms' });

async function store(): Promise<void> {
  for await (const { id, records } of run.outputs.traffic.committedBatches(lastId)) {
    await db.query('BEGIN');
    await db.query('INSERT INTO traffic_batches VALUES ($1)', [id]);
    await db.query('INSERT INTO traffic SELECT * FROM json_populate_recordset(NULL::traffic, $1)', [
      JSON.stringify(records.map(({ key, start, clicks }) => ({ name: key, start, clicks }))),
    ]);
    await db.query('COMMIT');
    console.log(`stored up to ${id}`);
  }
}

/** It stands for a log or a queue, which can be read again from any place. */
async function feed(): Promise<void> {
  const clicks = run.input('clicks');
  for (let next = Number(clicks.position ?? 0); next < Number(clickCount); next++) {
    clicks.position = next + 1;
    await clicks.write({ user: `user${next % 100}`, at: next * 10, bytes: 100 });
  }
  await run.end();
}

await Promise.all([store(), feed()]);
await db.end();
