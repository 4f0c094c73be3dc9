import { writeNumberKey } from '../../data/key-column.js';
import { COMMA, DOT, isDigit, isLineEnd, MINUS, QUOTE, UNUSUAL, ZERO } from '../bytes.js';
import { readKey, readNumber } from '../fast-cells.js';
import type { Chunk } from '../reader.js';
import { Action, SKIP, type Step, stepsFor, type Target } from '../targets.js';
import { fieldPicker } from '../values.js';
import {
  NULL_WORD,
  OPEN_BRACE,
  REPEATED_BACKSLASH,
  REPEATED_QUOTE,
  skipSpaces,
  skipString,
  skipValue,
} from './syntax.js';

/** A value that is not looked into, with the names that lead to it. */
interface Leaf {
  readonly path: readonly string[];
  readonly from: number;
  readonly to: number;
}

/** Bytes that must be there, as words. The last word is compared under a mask. */
class Literal {
  readonly #words: Int32Array;
  readonly #lastMask: number;
  readonly #length: number;

  constructor({ view }: Chunk, from: number, to: number) {
    this.#length = to - from;
    this.#words = Int32Array.from({ length: (this.#length >> 2) + 1 }, (_, word) =>
      view.getInt32(from + word * 4, true),
    );
    this.#lastMask = ~(-1 << ((this.#length & 3) * 8));
  }

  /** It holds no line end, so a comparison fails at the one after the chunk, at the latest. */
  skip(view: DataView, from: number): number {
    const words = this.#words;
    const last = words.length - 1;
    for (let word = 0; word < last; word++) if (view.getInt32(from + word * 4, true) !== words[word]) return UNUSUAL;
    return ((view.getInt32(from + last * 4, true) ^ words[last]) & this.#lastMask) === 0
      ? from + this.#length
      : UNUSUAL;
  }
}

const keyNumber = new Float64Array(1);

/**
 * The hot loop for JSON. One program writes its records alike, so all that lies between the values of one record is
 * learnt, and in the next only compared. A line that matches and whose values are valid is valid JSON.
 */
export class Template {
  private constructor(
    /** One before each value, and one after the last. */
    private readonly literals: readonly Literal[],
    private readonly steps: readonly Step[],
    /** The number targets that these records have no field for. */
    private readonly absent: readonly number[],
  ) {}

  /** Learns from a valid record on one line. Returns nothing for one that only the general reader gets right. */
  static learn(
    chunk: Chunk,
    from: number,
    to: number,
    record: unknown,
    targets: readonly Target[],
  ): Template | undefined {
    const leaves: Leaf[] = [];
    const wanted = targets.map(({ field }) => field);
    if (collectLeaves(chunk, skipSpaces(chunk.bytes, from), [], wanted, leaves) === UNUSUAL || leaves.length === 0)
      return undefined;
    const leafOfTarget = wanted.map((field) => findLeaf(leaves, field));
    const absent = [...targets.keys()].filter((target) => leafOfTarget[target] < 0);
    const isMissingNumber = ({ action, field }: Target): boolean =>
      action === Action.Number && fieldPicker(field)(record) === undefined;
    if (!absent.every((target) => isMissingNumber(targets[target]))) return undefined;
    const literals = [...leaves, { from: to }].map(
      (leaf, index) => new Literal(chunk, index > 0 ? leaves[index - 1].to : from, leaf.from),
    );
    const steps = leaves.flatMap((_, leaf) =>
      stepsFor([...targets.keys()].filter((target) => leafOfTarget[target] === leaf)),
    );
    return new Template(literals, steps, absent);
  }

  /** Returns where the record's line ends. */
  read(chunk: Chunk, from: number, targets: readonly Target[], row: number): number {
    const { literals, steps, absent } = this;
    let at = literals[0].skip(chunk.view, from);
    for (let step = 0, literal = 1; step < steps.length && at !== UNUSUAL; step++) {
      const { target, rewinds } = steps[step];
      const end = readValue(chunk, at, target < 0 ? SKIP : targets[target], row);
      const next = end === UNUSUAL ? UNUSUAL : literals[literal].skip(chunk.view, end);
      if (next === UNUSUAL) return UNUSUAL;
      if (rewinds) continue;
      at = next;
      literal++;
    }
    for (let index = 0; index < absent.length; index++) targets[absent[index]].numbers[row] = Number.NaN;
    return at !== UNUSUAL && isLineEnd(chunk.bytes[at]) ? at : UNUSUAL;
  }
}

function readValue(chunk: Chunk, at: number, target: Target, row: number): number {
  const { bytes, view } = chunk;
  const { action } = target;
  if (action === Action.Skip) return skipValue(chunk, at);
  if (bytes[at] === QUOTE) {
    const end =
      action === Action.Key
        ? readKey(view, at + 1, REPEATED_QUOTE, REPEATED_BACKSLASH, target.keys, row)
        : action === Action.Time
          ? target.times.read(view, at + 1, target.numbers, row)
          : readNumber(view, at + 1, DOT, target.numbers, row);
    return end !== UNUSUAL && bytes[end] === QUOTE ? end + 1 : UNUSUAL;
  }
  const digitsAt = bytes[at] === MINUS ? at + 1 : at;
  if (bytes[digitsAt] === ZERO && isDigit(bytes[digitsAt + 1])) return UNUSUAL;
  if (action === Action.Time) return target.times.readEpochNumber(view, at, target.numbers, row);
  return action === Action.Key ? readNumberKey(view, at, target, row) : readNumberOrNull(view, at, target, row);
}

function readNumberOrNull(view: DataView, at: number, { numbers }: Target, row: number): number {
  if (view.getInt32(at, true) !== NULL_WORD) return readNumber(view, at, DOT, numbers, row);
  numbers[row] = Number.NaN;
  return at + 4;
}

function readNumberKey(view: DataView, at: number, { keys }: Target, row: number): number {
  const end = readNumber(view, at, DOT, keyNumber, 0);
  keys.starts[row + 1] = writeNumberKey(keyNumber[0], keys.words, keys.starts[row]);
  return end;
}

function findLeaf(leaves: readonly Leaf[], field: string): number {
  const direct = leaves.findIndex(({ path }) => path.length === 1 && path[0] === field);
  const depth = field.split('.').length;
  return direct >= 0 ? direct : leaves.findIndex(({ path }) => path.length === depth && path.join('.') === field);
}

/** Walks the object at `from`, and into those of its members that lead to a wanted field. */
function collectLeaves(
  chunk: Chunk,
  from: number,
  parents: readonly string[],
  wanted: readonly string[],
  leaves: Leaf[],
): number {
  const { bytes } = chunk;
  const names = new Set<string>();
  let at = skipSpaces(bytes, from + 1);
  while (bytes[at] === QUOTE) {
    const nameEnd = skipString(chunk, at);
    const name: string = JSON.parse(chunk.text.utf8(at, nameEnd));
    if (names.has(name)) return UNUSUAL;
    names.add(name);
    const path = [...parents, name];
    const start = skipSpaces(bytes, skipSpaces(bytes, nameEnd) + 1);
    const leadsOn = wanted.some((field) => field.startsWith(`${path.join('.')}.`));
    // Another record could have an object here, with the wanted field inside.
    if (leadsOn && (bytes[start] !== OPEN_BRACE || wanted.includes(path.join('.')))) return UNUSUAL;
    const end = leadsOn ? collectLeaves(chunk, start, path, wanted, leaves) : skipValue(chunk, start);
    if (end === UNUSUAL) return UNUSUAL;
    if (!leadsOn) leaves.push({ path, from: start, to: end });
    at = skipSpaces(bytes, end);
    if (bytes[at] === COMMA) at = skipSpaces(bytes, at + 1);
  }
  return at + 1;
}
