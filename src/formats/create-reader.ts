import type { RecordLimits } from '../data/limits.js';
import { ignoreNotice, type Warn } from '../notices.js';
import { AccessLogReader } from './access-log.js';
import { CsvReader } from './csv/reader.js';
import type { Dialect } from './dialect.js';
import { JsonLinesReader } from './json/reader.js';
import { LinesReader } from './lines.js';
import { MessageReader } from './messages/reader.js';
import type { RecordReader } from './reader.js';

export function createReader(dialect: Dialect, limits: RecordLimits, warn: Warn = ignoreNotice): RecordReader {
  const reader = formatReaderOf(dialect, limits, warn);
  return dialect.areMessages ? new MessageReader(reader) : reader;
}

function formatReaderOf(dialect: Dialect, limits: RecordLimits, warn: Warn): RecordReader {
  if (dialect.format === 'csv') return new CsvReader(dialect, limits.maxRecordBytes, warn);
  if (dialect.format === 'lines') return new LinesReader(dialect, warn);
  return dialect.format === 'jsonl' ? new JsonLinesReader(limits) : new AccessLogReader();
}
