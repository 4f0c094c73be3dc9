import { COMMA, QUOTE, SPACE, TAB } from '../bytes.js';
import type { FastScan, FieldRule } from '../program.js';
import { fieldPicker } from '../values.js';

const OPEN_BRACE = 123;

/** A value that is not looked into, with the names that lead to it. */
interface Leaf {
  readonly path: readonly string[];
  readonly from: number;
  readonly to: number;
}

const NO_TEMPLATE = new Error('The record is valid, but only the general reader gets it right.');

/**
 * One program writes its records alike, so all that lies between the values of one record is learnt, and in the next
 * only compared. Learns from the valid record on one line, or returns nothing if that cannot be done.
 */
export function learnTemplate(scan: FastScan, from: number, to: number, record: unknown): FieldRule[] | undefined {
  const { fields } = scan.projector;
  const wanted = fields.map(({ column }) => String(column.selector));
  const leaves: Leaf[] = [];
  try {
    new LeafFinder(scan, wanted, leaves).walkObject(skipSpaces(scan.chunk.bytes, from), []);
  } catch (error) {
    if (error === NO_TEMPLATE) return undefined;
    throw error;
  }
  const leafOfField = wanted.map((field) => findLeaf(leaves, field));
  const fieldsAt = (leaf: number): number[] => [...wanted.keys()].filter((field) => leafOfField[field] === leaf);
  const isMissingNumber = (field: number): boolean =>
    fields[field].column.type === 'number' && fieldPicker(wanted[field])(record) === undefined;
  if (!fieldsAt(-1).every(isMissingNumber)) return undefined;
  const literalAfter = (end: number, leaf: number): Uint8Array =>
    scan.chunk.bytes.slice(end, leaves[leaf + 1]?.from ?? to);
  return [
    { literal: literalAfter(from, -1) },
    ...leaves.flatMap((leaf, index) => rulesFor(fieldsAt(index), literalAfter(leaf.to, index))),
    ...fieldsAt(-1).map((field) => ({ field, isAbsent: true })),
  ];
}

/** The rules for one value, given the indexes of the fields that it fills. */
function rulesFor(fields: readonly number[], literal: Uint8Array): FieldRule[] {
  if (fields.length === 0) return [{ literal }];
  return fields.map((field, index) => ({ field, literal, rewinds: index < fields.length - 1 }));
}

function findLeaf(leaves: readonly Leaf[], field: string): number {
  const direct = leaves.findIndex(({ path }) => path.length === 1 && path[0] === field);
  const depth = field.split('.').length;
  return direct >= 0 ? direct : leaves.findIndex(({ path }) => path.length === depth && path.join('.') === field);
}

function skipSpaces(bytes: Uint8Array, from: number): number {
  let at = from;
  while (bytes[at] === SPACE || bytes[at] === TAB) at++;
  return at;
}

/** Walks an object, and into those of its members that lead to a wanted field. */
class LeafFinder {
  constructor(
    private readonly scan: FastScan,
    private readonly wanted: readonly string[],
    private readonly leaves: Leaf[],
  ) {}

  /** Returns where the object ends. */
  walkObject(from: number, parents: readonly string[]): number {
    const { bytes, text } = this.scan.chunk;
    const names = new Set<string>();
    let at = skipSpaces(bytes, from + 1);
    while (bytes[at] === QUOTE) {
      const nameEnd = this.#skipValue(at);
      const name: string = JSON.parse(text.utf8(at, nameEnd));
      if (names.has(name)) throw NO_TEMPLATE;
      names.add(name);
      at = skipSpaces(bytes, this.#walkMember(skipSpaces(bytes, skipSpaces(bytes, nameEnd) + 1), [...parents, name]));
      if (bytes[at] === COMMA) at = skipSpaces(bytes, at + 1);
    }
    return at + 1;
  }

  #walkMember(from: number, path: readonly string[]): number {
    const dotted = path.join('.');
    if (this.wanted.some((field) => field.startsWith(`${dotted}.`))) {
      // Were this skipped, another record could have an object here, with the wanted field inside.
      if (this.scan.chunk.bytes[from] !== OPEN_BRACE || this.wanted.includes(dotted)) throw NO_TEMPLATE;
      return this.walkObject(from, path);
    }
    const to = this.#skipValue(from);
    this.leaves.push({ path, from, to });
    return to;
  }

  #skipValue(from: number): number {
    const { kernels, chunkPointer } = this.scan;
    const end = kernels.run.skipJsonValue(chunkPointer + from) >>> 0;
    if (end === 0) throw NO_TEMPLATE;
    return end - chunkPointer;
  }
}
