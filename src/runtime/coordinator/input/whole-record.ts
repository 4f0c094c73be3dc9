/* Completes the record in an error, from its file. Only the fields that the job can see have reached the worker. */

import { FileInput } from '../../../connectors/file-input.js';
import { readLines } from '../../../connectors/file-range.js';
import type { RecordLimits } from '../../../data/limits.js';
import { Chunk } from '../../../formats/chunk.js';
import { createReader } from '../../../formats/create-reader.js';
import { type Reading, withMissingFields } from '../../../formats/reader.js';
import { OperatorError, type PartialRecordError } from '../../failure.js';
import type { FileOrder } from './file-order.js';

export function withWholeRecord(
  { operator, record, cause, place }: PartialRecordError,
  files: FileOrder,
  limits: RecordLimits,
): OperatorError {
  const file = files.fileOf(place);
  const reading = file?.input instanceof FileInput && readAgain(file.input, files.bytesBefore(file, place), limits);
  const error = new OperatorError(operator, reading ? withMissingFields(record, reading) : record, cause);
  // Every other error of a worker lists its cause among its fields, where loggers look for it.
  return Object.defineProperty(error, 'cause', { enumerable: true });
}

/** The record that starts this many bytes after the header, or nothing if the file has changed or gone. */
function readAgain(input: FileInput, bytesBefore: number, limits: RecordLimits): Reading | undefined {
  const reader = createReader(input.layout.dialect, limits);
  const from = input.layout.headerBytes + bytesBefore;
  try {
    if (input.hasChanged()) return undefined;
    // One line is enough, unless a quoted cell has line breaks.
    for (let length = 1; ; length *= 8) {
      const to = Math.min(from + length, input.sizeBytes);
      const lines = readLines(input.contentOf(from, to, true), from, to, limits.maxRecordBytes);
      const reading = lines && reader.readRecord(new Chunk(lines.bytes, to === input.sizeBytes), 0);
      if (reading?.kind !== 'open') return reading;
    }
  } catch {
    // The function's own error matters more than that the file has gone.
    return undefined;
  }
}
