/* Holds the reader of any format to the rule that one message is one record. */

import { assert } from '../../errors.js';
import type { BlockScan } from '../block-scan.js';
import type { Chunk } from '../chunk.js';
import { parseJson } from '../json/text.js';
import type { Reading, RecordReader } from '../reader.js';
import { type Envelopes, NO_BRACE } from './envelopes.js';

function envelopesOf({ envelopes }: Chunk): Envelopes {
  assert(envelopes, 'a chunk of messages has envelopes');
  return envelopes;
}

export class MessageReader implements RecordReader {
  constructor(private readonly values: RecordReader) {}

  readRecord(chunk: Chunk, from: number): Reading {
    const envelopes = envelopesOf(chunk);
    const { ends, faults, addedFields, tombstones } = envelopes.columns;
    const index = envelopes.indexAt(from);
    const end = ends[index] - 1;
    const fault = faults.get(index);
    if (fault !== undefined) return { kind: 'unreadable', end, reason: fault };
    if (tombstones.has(index)) return { kind: 'record', end, record: parseJson(addedFields[index]) };
    const reading = this.values.readRecord(chunk.upTo(end), from);
    assert(reading.kind !== 'open', 'no record goes on beyond its message');
    if (reading.kind === 'unreadable') return { ...reading, end };
    if (reading.end < end) return { kind: 'unreadable', end, reason: 'the message has several rows, but must be one' };
    if (reading.kind === 'record' && addedFields.length > 0)
      Object.assign(Object(reading.record), parseJson(addedFields[index]));
    return reading;
  }

  /** The value as it came, without the fields that have been added. */
  originalAt(chunk: Chunk, from: number): string | undefined {
    const envelopes = envelopesOf(chunk);
    const brace = envelopes.columns.braces[envelopes.indexAt(from)];
    return brace === NO_BRACE ? undefined : `${chunk.text.utf8(from, brace)}}`;
  }

  ordinaryReaderOf(scan: BlockScan): ((from: number) => number) | undefined {
    const envelopes = envelopesOf(scan.chunk);
    const readOrdinary = envelopes.columns.addedFields.length > 0 ? undefined : this.values.ordinaryReaderOf?.(scan);
    if (!readOrdinary) return undefined;
    return (from) => {
      const regularCount = envelopes.countRegularFrom(from);
      if (regularCount === 0) return from;
      scan.mostRows = Math.min(scan.mostRows, regularCount);
      return readOrdinary(from);
    };
  }
}
