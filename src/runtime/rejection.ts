import { inspect } from 'node:util';
import { stringifyJson } from '../formats/json/text.js';

/** A record that could not be used, and why. */
export interface Rejection {
  /** The file, stream or input that it came from, or the operator that made it. */
  readonly source: string;
  /** Its line or its number among those written to an input, from 1, or its Kafka offset. Null if the job made it. */
  readonly line: number | null;
  readonly reason: string;
  /** The record as it was read, or else as JSON. */
  readonly text: string;
}

export function textOfRecord(record: unknown): string {
  try {
    return stringifyJson(record);
  } catch {
    return inspect(record, { breakLength: Number.POSITIVE_INFINITY });
  }
}
