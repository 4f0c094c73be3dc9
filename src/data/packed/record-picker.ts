/* Makes the records that a map which only picks fields would return, by copying the fields' words. */

import { withKernels } from '../../kernels/kernels.js';
import { NO_SHAPE, OBJECT, TAG_BITS } from '../../kernels/packed-format.js';
import { fieldsPickedBy, type Path } from '../field-picks.js';
import type { AnyFunction } from '../field-use.js';
import { WordColumnBuilder, wordCountOf } from '../word-column.js';
import { FieldFinder } from './field-finder.js';
import { PackedValues } from './packed-values.js';

/** The result is valid until the next call. Nothing if the map itself must be called, since it may throw. */
export type RecordPicker = (records: PackedValues) => PackedValues | undefined;

/** Nothing if the map does more than pick fields. */
export function recordPickerOf(map: AnyFunction): RecordPicker | undefined {
  const fields = fieldsPickedBy(map);
  if (!fields) return undefined;
  const [names, paths] = [[...fields.keys()], [...fields.values()]];
  // The map would put one object into two places, and copying would make two objects of it.
  if (paths.some((outer) => paths.some((inner) => inner !== outer && startsWith(inner, outer)))) return undefined;
  const finder = new FieldFinder(paths);
  const picked = new WordColumnBuilder();
  let shapeId: number | undefined;
  return (records) =>
    withKernels((kernels) => {
      shapeId ??= records.shapes.declare(names);
      const found = shapeId === NO_SHAPE ? undefined : finder.find(kernels, records);
      if (!found) return undefined;
      const count = records.starts.length - 1;
      const [lists, header] = [kernels.put(Int32Array.from(found.lists)), (shapeId << TAG_BITS) | OBJECT];
      picked.pushWritten(kernels, count, wordCountOf(records) + count * names.length, (words, starts) => {
        kernels.run.pickRecords(found.words, lists, names.length, count, header, words, starts);
        return count;
      });
      return new PackedValues(picked.take(), records.shapes);
    });
}

function startsWith(path: Path, beginning: Path): boolean {
  return beginning.every((name, depth) => name === path[depth]);
}
