import type { RecordLimits } from '../data/limits.js';
import { AccessLogReader } from './access-log.js';
import { CsvReader } from './csv/reader.js';
import type { Dialect } from './dialect.js';
import { JsonLinesReader } from './json/reader.js';
import type { RecordReader } from './reader.js';

export function createReader(dialect: Dialect, limits: RecordLimits): RecordReader {
  if (dialect.format === 'csv') return new CsvReader(dialect, limits.maxRecordBytes);
  return dialect.format === 'jsonl' ? new JsonLinesReader(limits) : new AccessLogReader();
}
