import type { ByteWriter } from '../data/byte-writer.js';
import type { Pointer } from '../kernels/exports.js';
import type { Kernels } from '../kernels/kernels.js';
import type { KeyTable } from '../operators/key-table.js';
import type { ResultColumn, ResultField } from '../operators/windows/results.js';
import { stringifyJson } from './json/text.js';

const Kind = { Nothing: 0, WholeNumbers: 1, PlainKeys: 2, Texts: 3 } as const;
const LONGEST_INTEGER = 17;

/** A field's values in one of the forms that the kernel writes. */
interface Values {
  readonly kind: number;
  readonly column: Pointer;
  readonly mostBytes: number;
}

const NOTHING: Values = { kind: Kind.Nothing, column: 0, mostBytes: 0 };

function textsOf(kernels: Kernels, texts: string): Values {
  const bytes = Buffer.from(`${texts}\n`);
  return { kind: Kind.Texts, column: kernels.put(bytes), mostBytes: bytes.length };
}

function valuesOf(kernels: Kernels, field: ResultField): Values {
  if (!(field instanceof Float64Array)) return textsOf(kernels, field.map(stringifyJson).join('\n'));
  const column = kernels.put(field);
  if (kernels.run.areWholeNumbers(column, field.length))
    return { kind: Kind.WholeNumbers, column, mostBytes: field.length * LONGEST_INTEGER };
  return textsOf(
    kernels,
    JSON.stringify([...field])
      .slice(1, -1)
      .replaceAll(',', '\n'),
  );
}

function keysOf(keys: KeyTable, keyIds: Int32Array): Values {
  const column = keys.kernels.put(keyIds);
  const mostBytes = keys.kernels.run.measurePlainKeys(column, keyIds.length);
  if (mostBytes >= 0) return { kind: Kind.PlainKeys, column, mostBytes };
  return valuesOf(
    keys.kernels,
    Array.from(keyIds, (id) => keys.keyOf(id)),
  );
}

/**
 * Writes window results as JSON Lines straight from their columns, byte for byte as `stringifyJson` would. `ends` gets
 * where each line ends in `output`, which must be empty.
 */
export function writeResultLines(
  { shape, keys, keyIds, fields }: ResultColumn,
  output: ByteWriter,
  ends: Int32Array,
): void {
  keys.kernels.scoped((kernels) => {
    const values = [
      ...(keyIds ? [keysOf(keys, keyIds)] : []),
      ...fields.map((field) => valuesOf(kernels, field)),
      NOTHING,
    ];
    const quoteOf = (index: number): string => (values[index]?.kind === Kind.PlainKeys ? '"' : '');
    const literals = [
      ...shape.names.map(
        (name, index) => `${quoteOf(index - 1)}${index === 0 ? '{' : ','}${JSON.stringify(name)}:${quoteOf(index)}`,
      ),
      '}\n',
    ].map((text) => Buffer.from(text));
    const parts = values.flatMap(({ kind, column }, index) => [
      kernels.put(literals[index]),
      literals[index].length,
      kind,
      column,
      0,
      0,
    ]);
    const mostBytes = values.reduce(
      (sum, each, index) => sum + each.mostBytes + literals[index].length * ends.length,
      0,
    );
    const [lines, lineEnds] = [kernels.reserve(mostBytes), kernels.reserve(ends.byteLength)];
    kernels.run.writeLines(kernels.put(Int32Array.from(parts)), values.length, ends.length, lines, lineEnds);
    ends.set(kernels.int32(lineEnds, ends.length));
    output.writeBytes(kernels.bytes.subarray(lines, lines + ends[ends.length - 1]));
  });
}
