import { nestingFault, type RecordLimits } from '../../data/limits.js';
import { PackedValues } from '../../data/packed/packed-values.js';
import type { ShapeTable } from '../../data/packed/shape-table.js';
import { messageOf } from '../../errors.js';
import type { BlockScan, FieldRule } from '../block-scan.js';
import { findLineEnd } from '../bytes.js';
import type { Chunk } from '../chunk.js';
import type { Reading, RecordReader } from '../reader.js';
import { isObject } from '../values.js';
import { jsonRulesOf } from './field-rules.js';
import { parseJson, parseJsonAsWritten } from './text.js';

/** A number with decimals and more digits than a double holds, which may therefore round it up. */
const LONG_DECIMAL = /(?<![\d.])(?=[\d.]{17})\d+\.\d/;

/** The rules for which the thread's kernels have learnt how the objects are written. */
let rulesInKernels: readonly FieldRule[] | undefined;

export class JsonLinesReader implements RecordReader {
  #rules: readonly FieldRule[] | undefined;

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
      if (isObject(record) && !Array.isArray(record))
        return {
          kind: 'record',
          end,
          record,
          asWritten: () => (LONG_DECIMAL.test(text) ? parseJsonAsWritten(text) : record),
        };
      return { kind: 'unreadable', end, reason: 'a record must be a JSON object, in braces' };
    } catch (error) {
      return { kind: 'unreadable', end, reason: `not valid JSON: ${messageOf(error)}` };
    }
  }

  ordinaryReaderOf(scan: BlockScan): (from: number) => number {
    const { kernels, chunk, chunkPointer, startsPointer, recordsPointer, target } = scan;
    const { projector, packer, packedNames } = target;
    this.#rules ??= jsonRulesOf(target);
    kernels.run.beginJson(scan.put(this.#rules), this.#rules.length, projector.fields.length, Number(!packedNames));
    if (rulesInKernels !== this.#rules) kernels.run.forgetMembers(Number(packer !== undefined));
    rulesInKernels = this.#rules;
    kernels.learnShape = packer && ((words, count) => learnShape(words, count, packer.shapes));
    const readLines = (): number =>
      kernels.run.scanJson(chunkPointer, chunk.end, startsPointer, scan.mostRows, recordsPointer);
    return (from) => scan.readBlock(from, readLines);
  }
}

/** `words` has the packed names, the last one first. */
function learnShape(words: Int32Array, count: number, shapes: ShapeTable): number {
  const names = new PackedValues({ words, starts: new Int32Array(1) }, shapes);
  return shapes.learn(Array.from({ length: count }, () => String(names.next())).reverse());
}

/** Files that were joined, and Kafka's values, can each start with a byte-order mark. */
function withoutMark(line: string): string {
  return line.startsWith('\ufeff') ? line.slice(1) : line;
}

function hasMoreOpenersThan(text: string, count: number): boolean {
  return text.length > 2 * count && (text.match(/[[{]/g)?.length ?? 0) > count;
}
