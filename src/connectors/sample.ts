/* Reads the first records of a file without running a job, for the commands that only look at one. */

import { skipLineEnd } from '../formats/bytes.js';
import { chunkOf } from '../formats/chunk.js';
import { createReader } from '../formats/create-reader.js';
import type { Evidence } from '../formats/detection/evidence.js';
import { type Layout, withoutNumbers } from '../formats/dialect.js';
import type { InputSettings } from './byte-input.js';
import { survey } from './survey.js';
import type { Text } from './unwrap.js';

const SAMPLE_BYTES = 1 << 18;
const ignore = (): void => {};

export const ONLY_LOOKING: Omit<InputSettings, 'options' | 'columns'> = {
  maxRecordBytes: 16 << 20,
  maxNesting: 500,
  positions: new Map(),
  ended: new AbortController().signal,
  kafka: undefined,
  isCheckpointed: false,
  filteredColumns: [],
  feedsFunctions: false,
  onSlowStart: ignore,
  onAdded: ignore,
  onReadable: ignore,
  onError: ignore,
  onNotice: ignore,
  warn: ignore,
};

export interface Sample {
  /** The first bytes, and whether they are all. */
  readonly head: Buffer;
  readonly isWhole: boolean;
  readonly layout: Layout;
  readonly evidence: Evidence;
  /** With every cell as text. */
  readonly records: readonly unknown[];
}

/** The caller closes the text. */
export async function sampleOf(name: string, text: Text, settings: InputSettings): Promise<Sample> {
  const head = Buffer.from(await text.lines.until(({ length }) => length >= SAMPLE_BYTES));
  const isWhole = text.lines.hasEnded;
  const { layout, evidence } = await survey(name, text, false, settings);
  const reader = createReader(withoutNumbers(layout.dialect), settings);
  const chunk = chunkOf(head, isWhole);
  const records: unknown[] = [];
  for (let at = layout.headerBytes; at < chunk.end; ) {
    const reading = reader.readRecord(chunk, at);
    if (reading.kind === 'open') break;
    if (reading.kind === 'record') records.push(reading.record);
    at = skipLineEnd(chunk.bytes, reading.end);
  }
  return { head, isWhole, layout, evidence, records };
}
