// Runs Nexmark's queries, and checks them against DuckDB.
import { deepStrictEqual, ok } from 'node:assert';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { writeRows } from '../../src/lab/bench/rows.js';
import { EVENTS_CSV, makeEvents, makeSideRows, SIDE_CSV } from './events.js';
import job, { QUERIES } from './queries.js';

const VIEWS = { people: 'person', auctions: 'auction', bids: 'bid' };

/** Runs each query on two workers, checks every row of its answer against DuckDB's, and returns its events a second. */
export async function runNexmark(folder: string, eventCount: number): Promise<Record<string, number>> {
  const files = { events: join(folder, `nexmark-${eventCount}.csv`), side: join(folder, 'nexmark-side.csv') };
  if (!existsSync(files.events)) writeRows([files.events], makeEvents(eventCount), EVENTS_CSV);
  writeRows([files.side], makeSideRows(), SIDE_CSV);
  const duckdb = await (await DuckDBInstance.create(':memory:')).connect();
  for (const [table, path] of Object.entries(files))
    await duckdb.run(`create table ${table} as from read_csv($1)`, [path]);
  for (const [view, kind] of Object.entries(VIEWS))
    await duckdb.run(`create view ${view} as select *, rowid arrival from events where kind = '${kind}'`);
  const rates: Record<string, number> = {};
  for (const [query, { sql, settle }] of Object.entries(QUERIES)) {
    const startMs = performance.now();
    const rows = await (await job.start({ parallelism: 2, params: { ...files, query } })).outputs.rows.toArray();
    rates[query] = eventCount / ((performance.now() - startMs) / 1000);
    ok(rows.length > 0, `${query} has no answer`);
    deepStrictEqual(
      (settle?.(rows) ?? rows).map(String).sort(),
      (await duckdb.runAndReadAll(sql)).getRows().map(String).sort(),
      `${query} differs from DuckDB`,
    );
  }
  duckdb.closeSync();
  return rates;
}
