/*
 * The steps by which a record view makes a record. Each view has a copy, so that V8 sees only that view's shapes there.
 *
 * Each is copied by `withOwnCallSites`, so it may use only its parameters: this file imports nothing but types.
 */

import type { ValueColumn } from '../batch.js';
import type { PackedValues } from './packed-values.js';
import type { Unpacker } from './shape-code.js';

/** Makes the value that starts at the word `at`, or a part of it. */
export type ValueStep = (reader: PackedValues, at: number) => unknown;

export interface ViewState {
  records: ValueColumn;
  /** The same column, if it is packed. */
  packed: PackedValues | undefined;
  isPartial: boolean;
}

/** `unpackers` are by shape id, which `shapeIdOf` gives for a header. */
export function valueStep(
  unpackers: readonly (Unpacker | undefined)[],
  shapeIdOf: (header: number) => number,
  readWhole: ValueStep,
): ValueStep {
  return (reader, at) => {
    const id = shapeIdOf(reader.words[at]);
    const unpack = id >= 0 && id < unpackers.length ? unpackers[id] : undefined;
    return unpack === undefined ? readWhole(reader, at) : unpack(reader, at + 1);
  };
}

/** With `mustStayUnchanged`, a record of which a function could change a nested object is made whole after all. */
export function rowStep(view: ViewState, read: ValueStep, mustStayUnchanged: boolean): (row: number) => unknown {
  return (row) => {
    const { packed } = view;
    if (packed === undefined) return view.records.at(row);
    packed.hasMadeWholeObject = false;
    const record = read(packed, packed.starts[row]);
    if (!mustStayUnchanged) return record;
    view.isPartial = !packed.hasMadeWholeObject;
    return view.isPartial ? record : packed.at(row);
  };
}
