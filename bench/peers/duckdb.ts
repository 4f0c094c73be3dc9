// The batch yardstick, which has no watermarks and sees the whole file first:  duckdb.js QUERY FILE
import { DuckDBInstance } from '@duckdb/node-api';

const [name, path] = process.argv.slice(2);
const COLUMNS = "columns = {key: 'VARCHAR', ts: 'BIGINT', value: 'INT'}";
const rows = path.endsWith('.csv')
  ? `read_csv($1, header = true, ${COLUMNS})`
  : `read_json($1, format = 'newline_delimited', ${COLUMNS})`;

const QUERIES: Readonly<Record<string, string>> = {
  tumbling: `select count(*) c, sum(value) s from ${rows} group by key, ts // 10000`,
  export: `select count(*) c, sum(value) s from read_csv($1, header = true, types = {ts: 'TIMESTAMP'}) group by key, epoch_ms(ts) // 10000`,
  sliding: `with panes as (select key, ts // 1000 pane, count(*) c, sum(value) s from ${rows} group by all)
    select sum(c) c, sum(s) s from panes, range(60) back(n) group by key, pane - n`,
  session: `with marked as (select *, (ts - lag(ts, 1, 0) over (partition by key order by ts) > 500)::int opens from ${rows}),
    numbered as (select key, value, sum(opens) over (partition by key order by ts) id from marked)
    select count(*) c, sum(value) s from numbered group by key, id`,
};

const connection = await (await DuckDBInstance.create(':memory:', { threads: '2' })).connect();
const startMs = performance.now();
const answer = await connection.runAndReadAll(`select count(*), sum(c), sum(s) from (${QUERIES[name]})`, [path]);
const [results, count, sum] = answer.getRows()[0].map(Number);
console.log(JSON.stringify({ results, count, sum, ms: performance.now() - startMs }));
