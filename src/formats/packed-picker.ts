/*
 * Fills a projector's columns straight from packed records, a column at a time, if each only picks a field. That spares
 * making an object for each record, and a string for each key.
 */

import { pathsOfName } from '../data/field-paths.js';
import { type Path, pathPickedBy } from '../data/field-picks.js';
import type { KeyColumnBuilder } from '../data/key-column.js';
import type { Float64List } from '../data/lists.js';
import { FieldFinder } from '../data/packed/field-finder.js';
import type { PackedValues } from '../data/packed/packed-values.js';
import type { Packer } from '../data/packed/packer.js';
import { wordCountOf } from '../data/word-column.js';
import type { Pointer } from '../kernels/exports.js';
import { type Kernels, withKernels } from '../kernels/kernels.js';
import { ABSENT } from '../kernels/packed-format.js';
import type { Column } from '../plan/columns.js';
import { type Conventions, hasCells } from './dialect.js';
import type { PickStep } from './pick-steps.js';
import { LARGEST_TIME_MS } from './times/epoch-numbers.js';
import type { TimeReader } from './times/reader.js';

/** For fewer rows, making their objects is faster than handing them to the kernels. */
export const FEWEST_PICKED_ROWS = 128;

interface Fill {
  readonly column: Column;
  /** Adds a value to the column by the projector's own rules, or returns the reason not to. */
  readonly add: PickStep;
}

interface KeyFill extends Fill {
  readonly builder: KeyColumnBuilder;
}

interface NumberFill extends Fill {
  readonly list: Float64List;
  readonly times: TimeReader | undefined;
}

interface ValueFill extends Fill {
  readonly packer: Packer;
  readonly conventions: Conventions;
}

type PackedTarget = KeyFill | NumberFill | ValueFill;

/** Whether the column can be filled without calling a function. */
export function isPicked(column: Column): boolean {
  return pathsOf(column).length > 0 && !(column.type === 'time' && column.pattern !== undefined);
}

function pathsOf({ selector }: Column): Path[] {
  if (typeof selector === 'function') return [pathPickedBy(selector) ?? []].filter((path) => path.length > 0);
  return typeof selector === 'string' ? pathsOfName(selector) : [];
}

export class PackedPicker {
  readonly #finder: FieldFinder;
  /** With how many of the finder's paths are each one's. */
  readonly #targets: readonly { readonly target: PackedTarget; readonly pathCount: number }[];

  constructor(targets: readonly PackedTarget[]) {
    this.#finder = new FieldFinder(targets.flatMap(({ column }) => pathsOf(column)));
    this.#targets = targets.map((target) => ({ target, pathCount: pathsOf(target.column).length }));
  }

  /** Returns false, with some columns partly filled, if any record is to be rejected or might be. */
  fill(records: PackedValues): boolean {
    if (this.#targets.length === 0) return true;
    const count = records.starts.length - 1;
    return withKernels((kernels) => {
      const found = this.#finder.find(kernels, records);
      return (
        found !== undefined &&
        this.#targets.every(({ target, pathCount }) => {
          const lists = found.lists.splice(0, pathCount);
          // Records that reach a dotted name by different paths are left to the projector.
          const [places = lists[0], other] =
            pathCount === 1 ? lists : lists.filter((list) => !kernels.run.areAllAbsent(list, count));
          if (other !== undefined) return false;
          const values = { kernels, records, count, words: found.words, places };
          return 'list' in target ? fillNumbers(values, target) : fillWords(values, target);
        })
      );
    });
  }
}

/** One field's values. `words` and `places` are in the kernels' memory. */
interface FieldValues {
  readonly kernels: Kernels;
  readonly records: PackedValues;
  readonly count: number;
  readonly words: Pointer;
  readonly places: Pointer;
}

function addValueAt(records: PackedValues, at: number, add: PickStep): boolean {
  return add(at === ABSENT ? undefined : records.readWhole(at), Number.NaN) === undefined;
}

function fillWords({ kernels, records, count, words, places }: FieldValues, fill: KeyFill | ValueFill): boolean {
  const column = 'builder' in fill ? fill.builder : fill.packer;
  // A table's cell of text may stand for a number, or for no value.
  const takesOnlyNumbers = 'packer' in fill && hasCells(fill.conventions) ? 1 : 0;
  // A number takes three words as a key, and a record that holds one at least two.
  const pickedCount = column.pushWritten(kernels, count, wordCountOf(records) + count, (targetWords, targetStarts) =>
    'builder' in fill
      ? kernels.run.pickKeys(words, places, count, targetWords, targetStarts)
      : kernels.run.pickValues(words, places, count, takesOnlyNumbers, targetWords, targetStarts),
  );
  const placeList = kernels.int32(places, count);
  for (let row = pickedCount; row < count; row++) if (!addValueAt(records, placeList[row], fill.add)) return false;
  return true;
}

function fillNumbers(
  { kernels, records, count, words, places }: FieldValues,
  { list, times, add }: NumberFill,
): boolean {
  const target = kernels.reserve(count * 8);
  const areWhole = kernels.run.pickNumbers(words, places, count, LARGEST_TIME_MS, target);
  const [numbers, placeList] = [kernels.float64(target, count), kernels.int32(places, count)];
  if (areWhole && !times?.digitsBelowMs) {
    list.pushAll(numbers);
    return true;
  }
  for (let row = 0; row < count; row++) {
    const number = times === undefined ? numbers[row] : times.fromValue(numbers[row]);
    if (Number.isFinite(number)) list.push(number);
    else if (!addValueAt(records, placeList[row], add)) return false;
  }
  return true;
}
