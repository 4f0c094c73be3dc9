/* Makes, of each packed record, only the fields that some functions can see (../field-use.ts says which those are). */

import { OBJECT, TAG_BITS, TAG_MASK } from '../../kernels/packed-format.js';
import type { ValueColumn } from '../batch.js';
import type { FieldUse, SeenFields } from '../field-use.js';
import { PackedValues } from './packed-values.js';
import { compileUnpacker, type PartReader, type Unpacker, USES_BEFORE_COMPILING } from './shape-code.js';

/** The unpackers for the objects at one place in a record, of which the same fields are seen. */
class PartUnpackers implements PartReader {
  /** By shape id: how often the shape has been met, and then its unpacker. */
  readonly #uses: number[] = [];
  readonly #unpackers: (Unpacker | undefined)[] = [];

  /** `isNested` says that the reader must be left behind the object, where its next sibling starts. */
  constructor(
    private readonly seen: ReadonlyMap<string, SeenFields>,
    private readonly isNested: boolean,
  ) {}

  /** The value at `at`, which is made whole unless it is an object of a common shape. */
  read(reader: PackedValues, at: number): unknown {
    const header = reader.words[at];
    const id = header >>> TAG_BITS;
    const unpack = (header & TAG_MASK) === OBJECT && id < this.#unpackers.length ? this.#unpackers[id] : undefined;
    return unpack === undefined ? this.#readWhole(reader, at) : unpack(reader, at + 1);
  }

  #readWhole(reader: PackedValues, at: number): unknown {
    const header = reader.words[at];
    if ((header & TAG_MASK) === OBJECT) this.#countUse(reader, header >>> TAG_BITS);
    return reader.readWhole(at);
  }

  #countUse({ shapes }: PackedValues, id: number): void {
    while (this.#uses.length <= id) {
      this.#uses.push(0);
      this.#unpackers.push(undefined);
    }
    if (++this.#uses[id] !== USES_BEFORE_COMPILING) return;
    const { names } = shapes.shapeOf(id);
    const parts = names.map((name) => {
      const inner = this.seen.get(name);
      return inner ? new PartUnpackers(inner, true) : this.seen.has(name) ? 'whole' : 'skipped';
    });
    const count = this.isNested ? names.length : parts.findLastIndex((part) => part !== 'skipped') + 1;
    this.#unpackers[id] = compileUnpacker(names.slice(0, count), parts);
  }
}

export class RecordView implements ValueColumn {
  /** Whether the last record was made without some of its fields. */
  isPartial = false;
  readonly #parts: PartUnpackers | undefined;
  #records: ValueColumn = [];
  #packed: PackedValues | undefined;

  /**
   * With `goesOn`, the record goes on after the functions, with whatever they have changed in it. It is then partial only
   * if they cannot change it, so that its packed form can go on in its place.
   */
  constructor(
    { seen, mayAssign }: FieldUse,
    private readonly goesOn = false,
  ) {
    this.#parts = seen && !(goesOn && mayAssign) ? new PartUnpackers(seen, false) : undefined;
  }

  /** Turns to another column. */
  over(records: ValueColumn): this {
    this.#records = records;
    this.#packed = records instanceof PackedValues ? records : undefined;
    this.isPartial = false;
    return this;
  }

  at(row: number): unknown {
    const packed = this.#packed;
    if (packed === undefined || this.#parts === undefined) return this.#records.at(row);
    packed.hasMadeWholeObject = false;
    const record = this.#parts.read(packed, packed.starts[row]);
    this.isPartial = !(this.goesOn && packed.hasMadeWholeObject);
    return this.isPartial ? record : packed.at(row);
  }

  /** The whole of the record that was last made, from this row, for when it must be shown. */
  wholeOf(record: unknown, row: number): unknown {
    return this.isPartial ? this.#records.at(row) : record;
  }
}
