/* Makes, of each packed record, only the fields that some functions can see (../field-use.ts says which those are). */

import { NO_SHAPE, OBJECT, TAG_BITS, TAG_MASK } from '../../kernels/packed-format.js';
import type { ValueColumn } from '../batch.js';
import { isPlainObject } from '../copies.js';
import { EVERYTHING, type SeenFields } from '../field-use.js';
import { withOwnCallSites } from '../generated.js';
import { PackedValues } from './packed-values.js';
import { loopingUnpacker, type Shape, setField } from './shape.js';
import type { Unpacker } from './shape-code.js';
import { rowStep, type ValueStep, type ViewState, valueStep } from './view-steps.js';

interface ShapeUnpacker {
  readonly unpack: Unpacker;
  readonly isCompiled: boolean;
}

function shapeIdOf(header: number): number {
  return (header & TAG_MASK) === OBJECT ? header >>> TAG_BITS : NO_SHAPE;
}

/**
 * Reads the values at one place in a record, of which the same fields are seen. A value is made whole unless it is an
 * object with a shape. `isNested` says that the reader must be left behind the value, where its next sibling starts.
 */
function readerOf(seen: SeenFields, isNested: boolean): ValueStep {
  const partsByName = new Map(
    Array.from(seen ?? [], ([name, inner]) => [name, inner ? readerOf(inner, true) : 'whole'] as const),
  );
  /** By shape id. The step calls only the compiled ones itself, so that V8 sees one callee where there is one shape. */
  const compiled: (Unpacker | undefined)[] = [];
  /** Not by id, since each thread may have given the shape an id of its own. */
  const byShape = new Map<Shape, ShapeUnpacker>();
  const add = (shape: Shape): ShapeUnpacker => {
    const parts = shape.names.map((name) => partsByName.get(name) ?? (seen ? 'skipped' : 'whole'));
    const count = isNested ? parts.length : parts.findLastIndex((part) => part !== 'skipped') + 1;
    const looping = loopingUnpacker(shape.names.slice(0, count), parts, (unpack) =>
      byShape.set(shape, { unpack, isCompiled: true }),
    );
    const first = { unpack: looping, isCompiled: false };
    byShape.set(shape, first);
    return first;
  };
  return withOwnCallSites(valueStep)(compiled, shapeIdOf, (reader, at) => {
    const id = shapeIdOf(reader.words[at]);
    if (id === NO_SHAPE) return reader.readWhole(at);
    const shape = reader.shapes.shapeOf(id);
    const { unpack, isCompiled } = byShape.get(shape) ?? add(shape);
    while (compiled.length <= id) compiled.push(undefined);
    if (isCompiled) compiled[id] = unpack;
    return unpack(reader, at + 1);
  });
}

export class RecordView implements ValueColumn {
  readonly at: (row: number) => unknown;
  readonly #state: ViewState = { records: [], packed: undefined, isPartial: false };

  /**
   * With `goesOn`, the record goes on after the functions, with whatever they have changed in it. It is then partial only
   * if they cannot change it, so that its packed form can go on in its place.
   */
  constructor(
    private readonly seen: SeenFields,
    goesOn = false,
  ) {
    this.at = withOwnCallSites(rowStep)(this.#state, readerOf(seen, false), goesOn && seen !== EVERYTHING);
  }

  /** Whether the last record may have been made without some of its fields. */
  get isPartial(): boolean {
    return this.#state.isPartial;
  }

  /** Turns to another column. */
  over(records: ValueColumn): this {
    const state = this.#state;
    state.records = records;
    state.packed = records instanceof PackedValues ? records : undefined;
    state.isPartial = this.seen !== EVERYTHING && state.packed !== undefined;
    return this;
  }

  /** The whole of the record that was last made, from this row, for when it must be shown. */
  wholeOf(record: unknown, row: number): unknown {
    return this.isPartial ? overlay(this.#state.records.at(row), record, this.seen) : record;
  }
}

/** Puts what was seen in `part` into `whole`, since a function may have changed the objects that it saw whole. */
function overlay(whole: unknown, part: unknown, seen: SeenFields): unknown {
  if (!seen || !isPlainObject(whole) || !isPlainObject(part)) return part;
  for (const [name, inner] of seen)
    if (Object.hasOwn(part, name)) setField(whole, name, overlay(whole[name], part[name], inner));
  return whole;
}
