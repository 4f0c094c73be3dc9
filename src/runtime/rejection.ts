import { inspect } from 'node:util';
import { stringifyJson } from '../formats/json/text.js';

/** A record that could not be used, and why. */
export interface Rejection {
  /** The file, stream or input that it came from, or the operator that made it. */
  readonly source: string;
  /** Its line, or its number among the records written to an input, from 1. Null for a record that the job made. */
  readonly line: number | null;
  readonly reason: string;
  readonly text: string;
}

export function textOfRecord(record: unknown): string {
  try {
    return stringifyJson(record);
  } catch {
    return inspect(record, { breakLength: Number.POSITIVE_INFINITY });
  }
}
