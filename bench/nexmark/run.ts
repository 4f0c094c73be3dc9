import { deepStrictEqual, ok } from 'node:assert';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { writeRows } from '../../src/lab/bench/rows.js';
import { makeEvents } from './events.js';
import job, { QUERIES } from './queries.js';

/** Runs each query on two workers, checks every row of its answer against DuckDB's, and returns its events a second. */
export async function runNexmark(folder: string, eventCount: number): Promise<Record<string, number>> {
  const path = join(folder, 'nexmark.csv');
  if (!existsSync(path)) {
    writeRows([path], makeEvents(eventCount), {
      header: 'kind,id,person,price,ts\n',
      toLine: (event) => `${Object.values(event)}\n`,
    });
  }
  const duckdb = await (await DuckDBInstance.create(':memory:')).connect();
  await duckdb.run('create table events as from read_csv($1)', [path]);
  const rates: Record<string, number> = {};
  for (const [query, { sql }] of Object.entries(QUERIES)) {
    const startMs = performance.now();
    const rows = await (await job.start({ parallelism: 2, params: { path, query } })).outputs.rows.toArray();
    rates[query] = eventCount / ((performance.now() - startMs) / 1000);
    ok(rows.length > 0, `${query} has no answer`);
    deepStrictEqual(
      rows.map(String).sort(),
      (await duckdb.runAndReadAll(sql)).getRows().map(String).sort(),
      `${query} differs from DuckDB`,
    );
  }
  duckdb.closeSync();
  return rates;
}
