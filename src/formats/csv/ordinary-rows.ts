import type { KeyColumnBuilder } from '../../data/key-column.js';
import { DOT, isLineEnd, QUOTE, repeatByte, SPACE, skipLineEnd, UNUSUAL } from '../bytes.js';
import type { CsvDialect } from '../dialect.js';
import { findStop, readKey, readNumber } from '../fast-cells.js';
import type { Chunk, ScannedRows } from '../reader.js';
import { Action, SKIP, type Step, stepsFor, type Target, targetsOf } from '../targets.js';

const REPEATED_QUOTE = repeatByte(QUOTE);

/** The hot loop for tables: rows on one line, with the right number of cells and no padding around those in use. */
export class OrdinaryRows {
  readonly #separator: number;
  readonly #repeatedSeparator: number;
  /** Undefined if a field is not in the table, which leaves every row to the general reader. */
  #steps: Step[] | undefined;

  constructor(private readonly dialect: CsvDialect) {
    this.#separator = dialect.separator.charCodeAt(0);
    this.#repeatedSeparator = repeatByte(this.#separator);
  }

  read(chunk: Chunk, from: number, { starts, projector }: ScannedRows, mostRows: number): number {
    const targets = targetsOf(projector);
    this.#steps ??= this.#planSteps(targets);
    const steps = this.#steps;
    if (!steps) return from;
    const stepTargets = steps.map(({ target }) => targets[target] ?? SKIP);
    let at = from;
    for (const lastRow = projector.count + mostRows; at < chunk.end && projector.count < lastRow; projector.count++) {
      const end = this.#readRow(chunk, at, steps, stepTargets, projector.count);
      if (end === UNUSUAL) break;
      starts.push(at);
      at = skipLineEnd(chunk.bytes, end);
    }
    return at;
  }

  #planSteps(targets: readonly Target[]): Step[] | undefined {
    const { names } = this.dialect;
    if (!targets.every(({ field }) => names.includes(field))) return undefined;
    return names.flatMap((name) => stepsFor([...targets.keys()].filter((target) => targets[target].field === name)));
  }

  #readRow(chunk: Chunk, from: number, steps: readonly Step[], targets: readonly Target[], row: number): number {
    const { bytes, view } = chunk;
    if (this.#isBlank(bytes, from)) return UNUSUAL;
    for (let step = 0, at = from; ; step++) {
      const end =
        bytes[at] === QUOTE
          ? this.#readQuoted(chunk, at + 1, targets[step], row)
          : this.#readBare(bytes, view, at, targets[step], row);
      if (end === UNUSUAL) return UNUSUAL;
      if (step === steps.length - 1) return isLineEnd(bytes[end]) ? end : UNUSUAL;
      if (bytes[end] !== this.#separator && !(steps[step].rewinds && isLineEnd(bytes[end]))) return UNUSUAL;
      if (!steps[step].rewinds) at = end + 1;
    }
  }

  #isBlank(bytes: Uint8Array, from: number): boolean {
    for (let at = from; bytes[at] <= SPACE || bytes[at] === QUOTE || bytes[at] === this.#separator; at++) {
      if (isLineEnd(bytes[at])) return true;
    }
    return false;
  }

  #readBare(bytes: Uint8Array, view: DataView, at: number, target: Target, row: number): number {
    const stop = this.#repeatedSeparator;
    switch (target.action) {
      case Action.Number: {
        const end = readNumber(view, at, DOT, target.numbers, row);
        if (end !== UNUSUAL) return end;
        // Right for an empty cell. Any other fails the caller's check that a separator comes next.
        target.numbers[row] = Number.NaN;
        return at;
      }
      case Action.Time:
        return target.times.read(view, at, target.numbers, row);
      case Action.Key: {
        const end = readKey(view, at, stop, stop, target.keys, row);
        return end === at || bytes[at] === SPACE || bytes[end - 1] === SPACE ? UNUSUAL : end;
      }
      default: {
        let start = at;
        while (bytes[start] === SPACE && this.#separator !== SPACE) start++;
        return bytes[start] === QUOTE ? UNUSUAL : findStop(view, start, stop, stop);
      }
    }
  }

  /** From after the opening quote to after the closing one. */
  #readQuoted(chunk: Chunk, at: number, target: Target, row: number): number {
    const { bytes, view } = chunk;
    const isText = target.action === Action.Key || target.action === Action.Skip;
    let end =
      target.action === Action.Key
        ? readKey(view, at, REPEATED_QUOTE, REPEATED_QUOTE, target.keys, row)
        : isText
          ? findStop(view, at, REPEATED_QUOTE, REPEATED_QUOTE)
          : this.#readBare(bytes, view, at, target, row);
    const firstEnd = end;
    while (isText && bytes[end] === QUOTE && bytes[end + 1] === QUOTE)
      end = findStop(view, end + 2, REPEATED_QUOTE, REPEATED_QUOTE);
    if (end === UNUSUAL || bytes[end] !== QUOTE) return UNUSUAL;
    if (target.action !== Action.Key) return end + 1;
    if (end > firstEnd) copyUndoubled(bytes, at, end, target.keys, row);
    return end === at ? UNUSUAL : end + 1;
  }
}

/** Makes the text the key of `row`, with one quote for each two. */
function copyUndoubled(
  bytes: Uint8Array,
  from: number,
  to: number,
  { words, starts }: KeyColumnBuilder,
  row: number,
): void {
  let length = starts[row] * 4;
  for (let at = from; at < to; at += bytes[at] === QUOTE ? 2 : 1, length++) {
    const shift = (length & 3) * 8;
    const filled = shift === 0 ? -1 : words[length >> 2];
    words[length >> 2] = filled ^ ((bytes[at] ^ 0xff) << shift);
  }
  starts[row + 1] = (length + 3) >> 2;
}
