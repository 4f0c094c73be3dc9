import { performance } from 'node:perf_hooks';
import { endOfWholeLines, skipLineEnd } from '../formats/bytes.js';
import { type Chunk, chunkOf } from '../formats/chunk.js';
import { createReader } from '../formats/create-reader.js';
import { Evidence } from '../formats/detection/evidence.js';
import { sniff } from '../formats/detection/sniff.js';
import { type Layout, withoutNumbers } from '../formats/dialect.js';
import { type RecordReader, UnreadableInput } from '../formats/reader.js';
import { type InputSettings, recordTooLong } from './byte-input.js';
import type { Text } from './unwrap.js';

const SAMPLE_RECORDS = 200;
/** For a question that has a likely answer, and so is not worth reading a whole file for. */
const LONG_SAMPLE_RECORDS = 5000;
/** How long, and for how many bytes, a live input is held back while its first records leave a question open. */
const PATIENCE_MS = 250;
const MOST_HELD_BYTES = 4 << 20;

export interface Survey {
  readonly layout: Layout;
  readonly evidence: Evidence;
}

/** Reads as much of an input as it takes to settle how it is written. A live one keeps all its bytes; a file may lose them. */
export async function survey(
  name: string,
  text: Text,
  isLive: boolean,
  settings: InputSettings,
  knownNames: readonly string[] = [],
): Promise<Survey> {
  const { lines } = text;
  const layout = await findLayout(name, text, isLive, settings, knownNames);
  const evidence = new Evidence(name, layout.dialect, settings);
  const reader = createReader(withoutNumbers(layout.dialect), settings);
  const hasQuestion = (): boolean => evidence.isInDoubt || (isLive && evidence.missingFields.size > 0);
  const sampleSize = (): number => (evidence.mayHaveThousands ? LONG_SAMPLE_RECORDS : SAMPLE_RECORDS);
  const wantsMore = (): boolean => evidence.recordCount + evidence.unreadableCount < sampleSize() || hasQuestion();
  for (let at = layout.headerBytes, deadlineMs = Number.POSITIVE_INFINITY; ; ) {
    try {
      at += lookAt(chunkOf(lines.bytes.subarray(at), lines.hasEnded), reader, evidence, wantsMore);
    } catch (error) {
      throw error instanceof UnreadableInput ? error.in(name) : error;
    }
    evidence.hasSeenAll = lines.hasEnded && at === lines.bytes.length;
    const hasLooked = evidence.recordCount + evidence.unreadableCount > 0;
    if (
      lines.hasEnded ||
      (isLive ? hasLooked && !hasQuestion() : !wantsMore()) ||
      lines.bytes.length - (isLive ? 0 : at) > MOST_HELD_BYTES
    )
      break;
    if (!isLive) {
      lines.drop(at);
      at = 0;
    } else if (hasLooked) deadlineMs = Math.min(deadlineMs, performance.now() + PATIENCE_MS);
    if (!(await lines.more(Number.isFinite(deadlineMs) ? Math.max(0, deadlineMs - performance.now()) : undefined))) {
      // A field may be rare, so a stream that has merely paused is no proof that it is misspelt.
      evidence.missingFields.clear();
      break;
    }
  }
  return { layout, evidence };
}

async function findLayout(
  name: string,
  text: Text,
  isLive: boolean,
  settings: InputSettings,
  knownNames: readonly string[],
): Promise<Layout> {
  const { lines } = text;
  for (let sniffedBytes = 0; ; ) {
    const end = endOfWholeLines(lines.bytes);
    const found =
      end > sniffedBytes || lines.hasEnded
        ? sniff(name, chunkOf(lines.bytes, lines.hasEnded), text, settings, knownNames)
        : undefined;
    sniffedBytes = end;
    if (found && 'layout' in found) return found.layout;
    if (lines.bytes.length > settings.maxRecordBytes)
      throw found?.error ?? recordTooLong(name, settings.maxRecordBytes);
    if (found?.isSure || !(await lines.more(found && isLive ? PATIENCE_MS : undefined))) throw found?.error;
  }
}

/** Shows the evidence the chunk's records while it wants more. Returns how many bytes those took. */
function lookAt(chunk: Chunk, reader: RecordReader, evidence: Evidence, wantsMore: () => boolean): number {
  let at = 0;
  while (at < chunk.end && wantsMore()) {
    const reading = reader.readRecord(chunk, at);
    if (reading.kind === 'open') break;
    if (reading.kind === 'record') evidence.note(reading.record);
    else if (reading.kind === 'unreadable') evidence.unreadableCount++;
    at = skipLineEnd(chunk.bytes, reading.end);
  }
  return Math.min(at, chunk.end);
}
