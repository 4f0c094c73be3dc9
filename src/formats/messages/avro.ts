/*
 * Turns Avro into JSON. `avsc` reads the schema, and each of its types becomes a function that copies one value from bytes
 * to bytes. That makes no object or string on the way, and keeps every digit of a long or a decimal.
 */

import type * as Avsc from 'avsc';
import type { ByteWriter } from '../../data/byte-writer.js';
import { DAY_MS } from '../../time/duration.js';
import { CLOSE_BRACE, CLOSE_BRACKET, COLON, COMMA, OPEN_BRACE, OPEN_BRACKET } from '../bytes.js';
import { writeAscii, writeNumber, writeQuoted, writeScaled } from '../json/value-writer.js';
import { isObject } from '../values.js';
import { writeBase64, writeDecimal, writeFloat } from './binary-values.js';
import type { ByteCursor } from './byte-cursor.js';
import type { Decoder, Schema } from './schemas.js';

/** By the name of a logical type: how many of its digits are below a millisecond. */
const TIMESTAMP_SCALES = new Map([
  ['timestamp-micros', 3],
  ['timestamp-nanos', 6],
]);
/** By the name of a logical type: how many of its units make a millisecond. */
const WALL_CLOCK_UNITS = new Map([
  ['local-timestamp-millis', 1],
  ['local-timestamp-micros', 1e3],
  ['local-timestamp-nanos', 1e6],
]);
const LOGICAL_TYPES = ['decimal', 'date', ...TIMESTAMP_SCALES.keys(), ...WALL_CLOCK_UNITS.keys()];
/** An item can take no bytes at all, as a null does, so a few damaged bytes could ask for any number of them. */
const MOST_ITEMS_WITHOUT_BYTES = 1 << 16;

const copyInteger: Decoder = (input, output) => writeNumber(input.readLong(), output);
const copyString: Decoder = (input, output) =>
  writeQuoted(input.bytes, input.skip(input.readNumber()), input.at, output);

const PRIMITIVES = new Map<string, Decoder>([
  ['null', constantDecoderOf('null')],
  ['boolean', (input, output) => writeAscii(input.bytes[input.skip(1)] === 0 ? 'false' : 'true', output)],
  ['int', copyInteger],
  ['long', copyInteger],
  ['float', (input, output) => writeFloat(input.view.getFloat32(input.skip(4), true), output)],
  ['double', (input, output) => writeNumber(input.view.getFloat64(input.skip(8), true), output)],
  ['string', copyString],
]);

export function avroDecoderOf({ text, references }: Schema, avsc: typeof Avsc): Decoder {
  const scales = new Map<Avsc.Type, number>();
  // `avsc` keeps a logical type only if it is given a class for it.
  class KeptType extends avsc.types.LogicalType {
    constructor(schema: Avsc.Schema, options: unknown) {
      super(schema, options);
      scales.set(this, isObject(schema) && 'scale' in schema ? Number(schema.scale) : 0);
    }
  }
  const logicalTypes = Object.fromEntries(LOGICAL_TYPES.map((name) => [name, KeptType]));
  const registry = {};
  const parse = (each: string): Avsc.Type =>
    avsc.Type.forSchema(JSON.parse(each, madeValid), {
      registry,
      logicalTypes,
      wrapUnions: true,
      omitRecordMethods: true,
    });
  for (const reference of references.values()) parse(reference);
  return new DecoderMaker(avsc.types, scales).decoderOf(parse(text));
}

/**
 * Registries take schemas that `avsc` would refuse. An invalid default is dropped, like any other, since a message has every
 * field of its own schema. In a name, such as `my-server.db`, each character that is not allowed is written as its code.
 */
function madeValid(attribute: string, value: unknown): unknown {
  if (attribute === 'default') return undefined;
  const isName = typeof value === 'string' && /^(name|namespace|type|items|values|\d*)$/.test(attribute);
  return isName ? value.replace(/[^\w.]|(?<=^|\.)\d/g, (character) => `_code${character.charCodeAt(0)}_`) : value;
}

/** A name as the schema has it, as a JSON string. */
function quotedName(validName: string): string {
  return JSON.stringify(validName.replace(/_code(\d+)_/g, (_, code) => String.fromCharCode(Number(code))));
}

function constantDecoderOf(json: string): Decoder {
  const bytes = Buffer.from(json);
  return (_, output) => output.writeRange(bytes, 0, bytes.length);
}

class DecoderMaker {
  /** A record may have fields of its own type. */
  readonly #byRecord = new Map<Avsc.Type, Decoder>();

  /** `scales` has the number of decimals of each logical type. */
  constructor(
    private readonly types: typeof Avsc.types,
    private readonly scales: ReadonlyMap<Avsc.Type, number>,
  ) {}

  decoderOf(type: Avsc.Type): Decoder {
    const { types } = this;
    if (type instanceof types.RecordType) return this.#byRecord.get(type) ?? this.#recordDecoderOf(type);
    if (type instanceof types.LogicalType) return this.#logicalDecoderOf(type);
    if (type instanceof types.WrappedUnionType) return choiceDecoderOf(type.types.map((each) => this.decoderOf(each)));
    if (type instanceof types.EnumType)
      return choiceDecoderOf(type.symbols.map((symbol) => constantDecoderOf(quotedName(symbol))));
    if (type instanceof types.ArrayType)
      return listDecoderOf(OPEN_BRACKET, this.decoderOf(type.itemsType), CLOSE_BRACKET);
    if (type instanceof types.MapType)
      return listDecoderOf(OPEN_BRACE, entryDecoderOf(this.decoderOf(type.valuesType)), CLOSE_BRACE);
    return PRIMITIVES.get(type.typeName) ?? this.#bytesDecoderOf(type, writeBase64);
  }

  #recordDecoderOf(type: Avsc.types.RecordType): Decoder {
    const heads = type.fields.map(({ name }, index) => Buffer.from(`${index > 0 ? ',' : ''}${quotedName(name)}:`));
    const values: Decoder[] = [];
    const decoder: Decoder = (input, output) => {
      output.writeByte(OPEN_BRACE);
      for (let index = 0; index < values.length; index++) {
        output.writeRange(heads[index], 0, heads[index].length);
        values[index](input, output);
      }
      output.writeByte(CLOSE_BRACE);
    };
    this.#byRecord.set(type, decoder);
    for (const field of type.fields) values.push(this.decoderOf(field.type));
    return decoder;
  }

  /** As Avro asks, a logical type that does not suit its underlying type is ignored. */
  #logicalDecoderOf(type: Avsc.types.LogicalType): Decoder {
    const { underlyingType } = type;
    const name = type.typeName.replace('logical:', '');
    const kind = underlyingType.typeName;
    const [scale, unitsPerMs] = [TIMESTAMP_SCALES.get(name), WALL_CLOCK_UNITS.get(name)];
    if (kind === 'long' && scale) return (input, output) => writeScaled(input.readLong(), scale, output);
    if (kind === 'long' && unitsPerMs)
      return (input, output) => writeAscii(`"${wallClockText(floorDivide(input.readLong(), unitsPerMs))}"`, output);
    if (kind === 'int' && name === 'date')
      return (input, output) => writeAscii(`"${wallClockText(input.readNumber() * DAY_MS).split('T')[0]}"`, output);
    if (name !== 'decimal' || (kind !== 'bytes' && kind !== 'fixed')) return this.decoderOf(underlyingType);
    const decimals = this.scales.get(type) ?? 0;
    return this.#bytesDecoderOf(underlyingType, (bytes, output) => writeDecimal(bytes, decimals, output));
  }

  /** For the types `bytes` and `fixed`. */
  #bytesDecoderOf(type: Avsc.Type, write: (bytes: Buffer, output: ByteWriter) => void): Decoder {
    const size = type instanceof this.types.FixedType ? type.size : undefined;
    return (input, output) => write(input.bytes.subarray(input.skip(size ?? input.readNumber()), input.at), output);
  }
}

/** For a union or an enum, whose value starts with the index of a choice. */
function choiceDecoderOf(choices: readonly Decoder[]): Decoder {
  return (input, output) => {
    const index = input.readNumber();
    if (index < 0 || index >= choices.length) throw new RangeError('a union or an enum has no such choice');
    choices[index](input, output);
  };
}

function entryDecoderOf(copyValue: Decoder): Decoder {
  return (input, output) => {
    copyString(input, output);
    output.writeByte(COLON);
    copyValue(input, output);
  };
}

/** An array or a map comes in blocks, the last of which is empty. */
function listDecoderOf(opener: number, copyItem: Decoder, closer: number): Decoder {
  return (input, output) => {
    const mostItems = input.end - input.at + MOST_ITEMS_WITHOUT_BYTES;
    output.writeByte(opener);
    for (let count = 0, end = readBlockSize(input); count < end; end += readBlockSize(input)) {
      if (end > mostItems) throw new RangeError('it ends too soon');
      for (; count < end; count++) {
        if (count > 0) output.writeByte(COMMA);
        copyItem(input, output);
      }
    }
    output.writeByte(closer);
  };
}

/** In items. A negative count is followed by the block's length in bytes. */
function readBlockSize(input: ByteCursor): number {
  const count = input.readNumber();
  if (count < 0) input.readNumber();
  return Math.abs(count);
}

function floorDivide(value: number | bigint, divisor: number): number {
  if (typeof value === 'number') return Math.floor(value / divisor);
  return Number(value / BigInt(divisor)) - Number(value % BigInt(divisor) < 0n);
}

/** ISO 8601 without an offset, so that the job's time zone applies to it. */
function wallClockText(timeMs: number): string {
  const date = new Date(timeMs);
  return Number.isNaN(date.getTime()) ? String(timeMs) : date.toISOString().slice(0, -1);
}
