import { nestingFault, type RecordLimits } from '../../data/limits.js';
import { messageOf } from '../../errors.js';
import { findLineEnd } from '../bytes.js';
import type { Chunk } from '../chunk.js';
import type { FastScan, FieldRule } from '../program.js';
import type { Reading, RecordReader } from '../reader.js';
import { isObject } from '../values.js';
import { learnTemplate } from './template.js';
import { parseJson } from './text.js';

const MOST_TEMPLATES = 16;
const LONGEST_LEARNING_PAUSE = 1024;

export class JsonLinesReader implements RecordReader {
  #templates: readonly (readonly FieldRule[])[] = [];
  /** Learning costs more than parsing, so it pauses ever longer while what it learns goes unused. */
  #learningPause = 0;
  #missesSinceLearning = 0;

  constructor(private readonly limits: RecordLimits) {}

  readRecord(chunk: Chunk, from: number): Reading {
    const end = findLineEnd(chunk.bytes, from, chunk.end);
    const text = withoutMark(chunk.text.utf8(from, end));
    if (text.trim() === '') return { kind: 'blank', end };
    try {
      const reason = hasMoreOpenersThan(text, this.limits.maxNesting)
        ? nestingFault(JSON.parse(text), this.limits)
        : undefined;
      if (reason) return { kind: 'unreadable', end, reason };
      const record = parseJson(text);
      if (isObject(record) && !Array.isArray(record)) return { kind: 'record', end, record };
      return { kind: 'unreadable', end, reason: 'a record must be a JSON object, in braces' };
    } catch (error) {
      return { kind: 'unreadable', end, reason: `not valid JSON: ${messageOf(error)}` };
    }
  }

  recordAt(chunk: Chunk, from: number): unknown {
    return parseJson(withoutMark(chunk.lineAt(from)));
  }

  readOrdinary(scan: FastScan, from: number): number {
    const end = this.#readByTemplates(scan, from);
    if (end > from || this.#missesSinceLearning++ < this.#learningPause) return end;
    this.#missesSinceLearning = 0;
    this.#learningPause = Math.min(LONGEST_LEARNING_PAUSE, this.#learningPause + 1);
    const reading = this.readRecord(scan.chunk, from);
    const template = reading.kind === 'record' ? learnTemplate(scan, from, reading.end, reading.record) : undefined;
    if (!template) return from;
    const known = this.#templates;
    this.#templates = [template, ...known.slice(0, MOST_TEMPLATES - 1)];
    const learntEnd = this.#readByTemplates(scan, from);
    // The layout may have been known already, and one of the values unusual.
    if (learntEnd === from) this.#templates = known;
    return learntEnd;
  }

  #readByTemplates(scan: FastScan, from: number): number {
    const { kernels, chunk, chunkPointer, startsPointer } = scan;
    const templates = this.#templates;
    const list = scan.remember(templates, () =>
      Int32Array.from(templates.flatMap((rules) => [scan.programOf(rules), rules.length])),
    );
    return scan.readBlock(from, () =>
      kernels.run.scanJson(chunkPointer, chunk.end, startsPointer, scan.mostRows, list, templates.length),
    );
  }
}

/** Files that were joined, and Kafka's values, can each start with a byte-order mark. */
function withoutMark(line: string): string {
  return line.startsWith('\ufeff') ? line.slice(1) : line;
}

function hasMoreOpenersThan(text: string, count: number): boolean {
  return text.length > 2 * count && (text.match(/[[{]/g)?.length ?? 0) > count;
}
