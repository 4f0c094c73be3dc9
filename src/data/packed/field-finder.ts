/*
 * Finds where given fields lie in each record of a packed column, without making any object. The loops are in
 * ../../kernels/assembly/picks.ts, which says what places and lists are.
 */

import type { Pointer } from '../../kernels/exports.js';
import type { Kernels } from '../../kernels/kernels.js';
import { ABSENT, NAMED_OBJECT, OBJECT, TAG_BITS, TAG_MASK } from '../../kernels/packed-format.js';
import type { Path } from '../field-picks.js';
import { putWords } from '../word-column.js';
import type { PackedValues } from './packed-values.js';

const NO_OBJECT = 0;
/** Finding a field in an object that carries its names costs more than making the object, so a batch may have only a few. */
const MOST_NAMED_OBJECTS = 256;

/** A column in the kernels' memory, and for each path the list of its values' places. */
export interface FoundFields {
  readonly words: Pointer;
  readonly lists: Pointer[];
}

/** The record itself, or the field at the end of a path or of a beginning of one. */
class Field {
  readonly inner = new Map<string, Field>();
  /** For the column that is being searched. */
  list: Pointer = 0;

  innerNamed(name: string): Field {
    const field = this.inner.get(name) ?? new Field();
    this.inner.set(name, field);
    return field;
  }
}

export class FieldFinder {
  readonly #record = new Field();
  readonly #wanted: readonly Field[];

  constructor(paths: readonly Path[]) {
    this.#wanted = paths.map((path) => path.reduce((outer, name) => outer.innerNamed(name), this.#record));
  }

  /** The result lasts until the kernels are released. Nothing if a path leads through anything but an object, or if many objects have no shape. */
  find(kernels: Kernels, records: PackedValues): FoundFields | undefined {
    const count = records.starts.length - 1;
    const { words, starts } = putWords(kernels, records);
    // Noting the places of the other fields somewhere is faster than asking whether to.
    const unwanted = kernels.reserve(count * 4);
    const findWithin = (parent: Field): boolean => {
      if (parent.inner.size === 0) return true;
      for (const field of parent.inner.values()) {
        field.list = kernels.reserve(count * 4);
        kernels.int32(field.list, count).fill(ABSENT);
      }
      kernels.packedGuide = {
        skipValue: (at) => records.skip(at),
        listsOfObject: listerOf(kernels, records, parent, unwanted),
      };
      return Boolean(kernels.run.findFields(words, parent.list, count)) && [...parent.inner.values()].every(findWithin);
    };
    this.#record.list = starts;
    return findWithin(this.#record) ? { words, lists: this.#wanted.map(({ list }) => list) } : undefined;
  }
}

/** Tells the kernels where the places of an object's fields go, up to the last that is wanted. */
function listerOf(
  kernels: Kernels,
  records: PackedValues,
  { inner }: Field,
  unwanted: Pointer,
): (at: number) => Pointer {
  const byHeader = new Map<number, Pointer>();
  let namedCount = 0;
  const putLists = (names: readonly string[]): Pointer => {
    const count = names.findLastIndex((name) => inner.has(name)) + 1;
    return kernels.put(
      Int32Array.from([count, ...names.slice(0, count).map((name) => inner.get(name)?.list ?? unwanted)]),
    );
  };
  return (at) => {
    const header = records.words[at];
    if ((header & TAG_MASK) === NAMED_OBJECT)
      return ++namedCount > MOST_NAMED_OBJECTS ? NO_OBJECT : putLists(records.namesOfNamedObject(at));
    if ((header & TAG_MASK) !== OBJECT) return NO_OBJECT;
    const known = byHeader.get(header);
    if (known !== undefined) return known;
    const lists = putLists(records.shapes.shapeOf(header >>> TAG_BITS).names);
    byHeader.set(header, lists);
    return lists;
  };
}
