// The operators' jobs, as a user writes them. Every result has a whole number `n`, as those of ../everyday/jobs.ts have.
import { defineJob, read, type Stream, sum, tumbling, WatermarkStrategy } from 'tidemark';
import type { Row } from '../../src/lab/bench/rows.js';
import type { OperatorFiles, OperatorName } from './names.js';
import type { Identified } from './records.js';

const watermarks = WatermarkStrategy.forBoundedOutOfOrderness<Row>('2s').withTimestampAssigner('ts');
const rowsOf = <T extends Row>(path: string): Stream<T> => read<T>(path, { numbers: ['ts', 'value'], watermarks });

const JOBS = {
  'as-of': ({ records, rates }) =>
    rowsOf(records)
      .keyBy('key')
      .asOfJoin(rowsOf(rates).keyBy('key'))
      .map(({ key, left, right }) => ({ key, converted: left.value * right.value }))
      .keyBy('key')
      .window(tumbling('10s'))
      .aggregate({ n: sum('converted') }),

  deduplicate: ({ records }) =>
    rowsOf<Identified>(records)
      .keyBy('id')
      .deduplicate('5s')
      .keyBy('key')
      .window(tumbling('10s'))
      .aggregate({ n: sum('value') }),

  'top records': ({ records }) =>
    rowsOf(records)
      .keyBy('key')
      .window(tumbling('10s'))
      .top(3, 'value')
      .map(({ key, start, rank, record }) => ({ key, start, rank, n: record.value })),

  'top keys': ({ records }) =>
    rowsOf(records)
      .keyBy('key')
      .window(tumbling('10s'))
      .aggregate({ n: sum('value') })
      .top(10, 'n'),
} satisfies Record<OperatorName, (files: OperatorFiles) => unknown>;

export default defineJob(import.meta.url, ({ name, files }: { name: OperatorName; files: OperatorFiles }) => ({
  results: JOBS[name](files),
}));
