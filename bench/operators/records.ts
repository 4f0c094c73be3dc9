// Makes the input of the operators' jobs: the benchmark's rows with ids, some of them sent twice, and a table of rates.
import { makeRows, type Row, type RowFormat } from '../../src/lab/bench/rows.js';

export interface Identified extends Row {
  readonly id: string;
}

const ROWS_PER_RATE = 20;
const RESENT_EVERY = 10;

export const IDENTIFIED_CSV: RowFormat<Identified> = {
  header: 'id,key,ts,value\n',
  toLine: ({ id, key, ts, value }) => `${id},${key},${ts},${value}\n`,
};

/** Nearly every tenth record is a copy of one just before it. With one key, all records have one id too. */
export function* makeRecords(count: number, keyCount: number): Generator<Identified, void> {
  let newest: Identified = { id: '', key: '', ts: 0, value: 0 };
  let index = 0;
  for (const row of makeRows(count, keyCount)) {
    const own = { id: keyCount === 1 ? 'e' : `e${index}`, ...row };
    if (index++ % RESENT_EVERY === 0) newest = own;
    // The newest of the ten is the one that is sent again, so that the copy is never late.
    else if (row.ts > newest.ts) newest = own;
    yield index % RESENT_EVERY === 0 && newest !== own ? newest : own;
  }
}

/** A rate for every twentieth row, as far out of order as the rows are. */
export function* makeRates(rowCount: number, keyCount: number): Generator<Row, void> {
  let index = 0;
  for (const row of makeRows(rowCount, keyCount))
    if (index++ % ROWS_PER_RATE === 0) yield { ...row, value: 1 + (row.value % 9) };
}
