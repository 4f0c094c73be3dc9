/* Reads any log: each line is a record, with the field `line`, or with the named groups of the user's pattern. */

import { messageOf, UsageError } from '../errors.js';
import type { Warn } from '../notices.js';
import type { ReadOptions } from '../plan/plan.js';
import { isFlagJob } from '../setting-names.js';
import { findLineEnd } from './bytes.js';
import type { Chunk } from './chunk.js';
import { CellValues } from './csv/cell-values.js';
import type { LinesDialect } from './dialect.js';
import type { Reading, RecordReader } from './reader.js';

export const LOG_MISSING_TEXT = '-';
const EXAMPLE = String.raw`'^(?<time>\S+) (?<level>\S+)'`;

/** Throws if it is no regular expression, or names no field. */
export function linePatternOf(given: RegExp | string): RegExp {
  let pattern: RegExp;
  try {
    // With the flags g and y, a match would begin where the last one ended. Python writes its groups with a P.
    pattern =
      given instanceof RegExp
        ? new RegExp(given, given.flags.replace(/[gy]/g, ''))
        : new RegExp(given.replaceAll('(?P<', '(?<'), /\\p\{/.test(given) ? 'u' : '');
  } catch (cause) {
    throw new UsageError(`The pattern must be a regular expression, such as ${EXAMPLE}. ${messageOf(cause)}.`, {
      cause,
    });
  }
  if (fieldsOfLines(pattern).length > 0) return pattern;
  throw new UsageError(`The pattern ${pattern} has no named group, so it gives no field. Name them as in ${EXAMPLE}.`);
}

export function fieldsOfLines(pattern: RegExp | undefined): string[] {
  // With an empty alternative it matches anything, and a match lists every group.
  return pattern ? Object.keys(new RegExp(`|${pattern.source}`, pattern.flags).exec('')?.groups ?? {}) : ['line'];
}

/** Programs write logs, and they use a decimal point. */
export function linesDialectOf({ pattern, numbers = [], decimal = '.' }: ReadOptions): LinesDialect {
  const own = pattern === undefined ? undefined : linePatternOf(pattern);
  return { format: 'lines', pattern: own, areMatched: true, numbers, decimal, missingText: LOG_MISSING_TEXT };
}

export class LinesReader implements RecordReader {
  readonly #names: readonly string[];
  readonly #values: CellValues;

  constructor(
    private readonly dialect: LinesDialect,
    warn: Warn,
  ) {
    this.#names = fieldsOfLines(dialect.pattern);
    this.#values = new CellValues(this.#names, dialect, warn);
  }

  readRecord(chunk: Chunk, from: number): Reading {
    const end = findLineEnd(chunk.bytes, from, chunk.end);
    const line = chunk.text.utf8(from, end);
    if (line.trim() === '') return { kind: 'blank', end };
    const { pattern } = this.dialect;
    const groups: Readonly<Record<string, string | undefined>> | undefined = pattern
      ? pattern.exec(line)?.groups
      : { line };
    if (!groups)
      return {
        kind: 'unreadable',
        end,
        reason: `the line does not match ${isFlagJob() ? 'the pattern (--pattern)' : 'the option pattern'}`,
      };
    return { kind: 'record', end, ...this.#values.recordOf((cell) => groups[this.#names[cell]] ?? '') };
  }
}
