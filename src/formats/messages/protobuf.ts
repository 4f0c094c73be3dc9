/* Turns Protobuf into JSON. `protobufjs` decodes a message, and its fields are then written under the schema's own names. */

import type * as Protobuf from 'protobufjs';
import type { ByteWriter } from '../../data/byte-writer.js';
import { messageOf } from '../../errors.js';
import { CLOSE_BRACE, CLOSE_BRACKET, COMMA, OPEN_BRACE, OPEN_BRACKET } from '../bytes.js';
import { writeAscii, writeNumber, writeScaled } from '../json/value-writer.js';
import { isObject } from '../values.js';
import { writeBase64, writeDecimal, writeFloat } from './binary-values.js';
import type { ByteCursor } from './byte-cursor.js';
import { builtInFile } from './protobuf-imports.js';
import { type Decoder, type Schema, UnusableSchema } from './schemas.js';

type ValueWriter = (value: unknown, output: ByteWriter) => void;
type EntriesReader = (map: unknown) => (readonly [name: string, value: unknown])[];

/** Such as `StringValue`. These only make a plain value optional. */
const WRAPPER = /^\.google\.protobuf\.(Double|Float|U?Int(32|64)|Bool|String|Bytes)Value$/;

const fieldOf = (message: unknown, name: string): unknown => (isObject(message) ? message[name] : undefined);
const bytesOf = (value: unknown): Buffer =>
  value instanceof Uint8Array ? Buffer.from(value.buffer, value.byteOffset, value.length) : Buffer.alloc(0);

/** An integer of 64 bits comes as an object with two halves. */
function integerOf(value: unknown): number | bigint {
  if (!isObject(value)) return Number(value);
  const high = value.unsigned ? Number(value.high) >>> 0 : Number(value.high);
  const number = high * 2 ** 32 + (Number(value.low) >>> 0);
  return Number.isSafeInteger(number) ? number : BigInt(String(value));
}

const writeAsJson: ValueWriter = (value, output) => output.writeUtf8(JSON.stringify(value));
const writeAsNumber: ValueWriter = (value, output) => writeNumber(integerOf(value), output);

const writeAsMilliseconds: ValueWriter = (time, output) => {
  const [seconds, nanos] = [integerOf(fieldOf(time, 'seconds')), Number(fieldOf(time, 'nanos'))];
  if (nanos % 1e6 === 0) writeNumber(Number(seconds) * 1000 + nanos / 1e6, output);
  else writeScaled(BigInt(seconds) * 1_000_000_000n + BigInt(nanos), 6, output);
};

/** A `google.protobuf.Value` is any JSON value, of whose kinds it has just one set. */
function plainOf(value: unknown): unknown {
  const [kind, content] = (isObject(value) && Object.entries(value)[0]) || [];
  const [members, items] = [fieldOf(content, 'fields'), fieldOf(content, 'values')];
  if (isObject(members))
    return Object.fromEntries(Object.entries(members).map(([name, each]) => [name, plainOf(each)]));
  if (Array.isArray(items)) return items.map(plainOf);
  return kind === 'nullValue' ? null : (content ?? null);
}

/** By the type's name. All other scalars are numbers. */
const SPECIAL_WRITERS = new Map<string, ValueWriter>([
  ['string', writeAsJson],
  ['bool', writeAsJson],
  ['float', (value, output) => writeFloat(Number(value), output)],
  ['bytes', (value, output) => writeBase64(bytesOf(value), output)],
  ['.google.protobuf.Timestamp', writeAsMilliseconds],
  ['.google.protobuf.Duration', writeAsMilliseconds],
  ['.google.protobuf.Struct', (struct, output) => writeAsJson(plainOf({ structValue: struct }), output)],
  ['.google.protobuf.ListValue', (list, output) => writeAsJson(plainOf({ listValue: list }), output)],
  ['.google.protobuf.Value', (value, output) => writeAsJson(plainOf(value), output)],
  [
    '.confluent.type.Decimal',
    (decimal, output) => writeDecimal(bytesOf(fieldOf(decimal, 'value')), Number(fieldOf(decimal, 'scale')), output),
  ],
]);

export function protobufDecoderOf(schema: Schema, protobuf: typeof Protobuf): Decoder {
  const maker = new WriterMaker(protobuf);
  const writerOf = (type: Protobuf.Type): ValueWriter => {
    try {
      return maker.writerOf(type);
    } catch (error) {
      throw new UnusableSchema(messageOf(error));
    }
  };
  const choicesOf = (types: readonly Protobuf.Type[]): Choice[] =>
    types.map((type) => ({ type, nested: choicesOf(messagesIn(type, protobuf)) }));
  const choices = choicesOf(loadMessages(schema, protobuf));
  return (input, output) => {
    const choice = readChoice(input, choices);
    choice.write ??= writerOf(choice.type);
    choice.write(choice.type.decode(input.bytes.subarray(input.skip(input.end - input.at), input.end)), output);
  };
}

/** One of the message types that a schema declares. */
interface Choice {
  readonly type: Protobuf.Type;
  /** It is made on first use, so that a type which no message has cannot fail the run. */
  write?: ValueWriter;
  readonly nested: readonly Choice[];
}

/** The content starts with a list of indexes that leads to its type. An empty list stands for the schema's first. */
function readChoice(input: ByteCursor, outermost: readonly Choice[]): Choice {
  const depth = input.readNumber();
  let choice: Choice | undefined = outermost[depth === 0 ? 0 : input.readNumber()];
  for (let level = 1; choice && level < depth; level++) choice = choice.nested[input.readNumber()];
  if (!choice) throw new RangeError('the schema has no message type at the index that it starts with');
  return choice;
}

function messagesIn(parent: Protobuf.NamespaceBase, protobuf: typeof Protobuf): Protobuf.Type[] {
  return parent.nestedArray.filter((each) => each instanceof protobuf.Type);
}

/** The schema's own outermost message types, in its order. */
function loadMessages({ text, references }: Schema, protobuf: typeof Protobuf): Protobuf.Type[] {
  const root = new protobuf.Root();
  const parse = (source: string): Protobuf.IParserResult => protobuf.parse(source, root, { keepCase: true });
  const main = parse(text);
  // Before the imports, which may add to the same package.
  const messages = messagesIn(main.package ? root.define(main.package) : root, protobuf);
  const imports = new Set(main.imports);
  for (const name of imports) {
    const common = protobuf.common.get(name);
    const source = references.get(name) ?? builtInFile(name);
    if (common?.nested) root.addJSON(common.nested);
    else if (source) for (const further of parse(source).imports ?? []) imports.add(further);
  }
  // These extend types that are not here, such as Protobuf's own options, and would keep all the rest from being resolved.
  root.deferred.length = 0;
  try {
    // This also settles which fields can be unset, by the syntax of their files.
    root.resolveAll();
  } catch {
    // A type that is missing matters only if a message has a field of it, and resolving that field then throws again.
  }
  return messages;
}

class WriterMaker {
  /** A message may have fields of its own type. */
  readonly #byType = new Map<Protobuf.Type, ValueWriter>();

  constructor(private readonly protobuf: typeof Protobuf) {}

  writerOf(type: Protobuf.Type): ValueWriter {
    const known = SPECIAL_WRITERS.get(type.fullName) ?? this.#byType.get(type);
    if (known) return known;
    const fields: ValueWriter[] = [];
    const writer: ValueWriter = (message, output) => {
      output.writeByte(OPEN_BRACE);
      for (const writeField of fields) writeField(message, output);
      output.writeByte(CLOSE_BRACE);
    };
    if (WRAPPER.test(type.fullName)) {
      const write = this.#itemWriterOf(type.fields.value);
      return (message, output) => write(fieldOf(message, 'value'), output);
    }
    this.#byType.set(type, writer);
    for (const field of type.fieldsArray) fields.push(this.#fieldWriterOf(field, fields.length === 0));
    return writer;
  }

  /** A field that is left out has its default, such as 0. It is null only if the schema lets it be unset. */
  #fieldWriterOf(field: Protobuf.Field, isFirst: boolean): ValueWriter {
    const { name } = field;
    const head = Buffer.from(`${isFirst ? '' : ','}${JSON.stringify(name)}:`);
    const write = this.#valueWriterOf(field);
    const isMessage = field.resolvedType instanceof this.protobuf.Type;
    const mayBeUnset =
      !(field.repeated || field.map) && (isMessage || (field.hasPresence && field.options?.default === undefined));
    return (message, output) => {
      output.writeRange(head, 0, head.length);
      if (isObject(message) && (!mayBeUnset || Object.hasOwn(message, name))) write(message[name], output);
      else writeAscii('null', output);
    };
  }

  #valueWriterOf(field: Protobuf.Field): ValueWriter {
    field.resolve();
    const type = field.resolvedType;
    if (field instanceof this.protobuf.MapField)
      return mapWriterOf(this.#entriesReaderOf(field), this.#itemWriterOf(field));
    if (!field.repeated) return this.#itemWriterOf(field);
    // A registry that has made a schema's text from compiled code has each map as a list of its entries.
    const isMap = type instanceof this.protobuf.Type && type.options?.map_entry === true;
    return isMap
      ? mapWriterOf(entriesOfList, this.#itemWriterOf(type.fields.value))
      : listWriterOf(this.#itemWriterOf(field));
  }

  #itemWriterOf(field: Protobuf.Field | Protobuf.MapField): ValueWriter {
    field.resolve();
    const type = field.resolvedType;
    if (!type) return SPECIAL_WRITERS.get(field.type) ?? writeAsNumber;
    if (type instanceof this.protobuf.Type) return this.writerOf(type);
    return (value, output) => writeAsJson(type.valuesById[Number(value)] ?? value, output);
  }

  /** A key of 64 bits comes as its eight bytes, unless it was left out for being 0. */
  #entriesReaderOf({ keyType }: Protobuf.MapField): EntriesReader {
    const nameOf = (key: string): string =>
      keyType.endsWith('64') && key.length === 8
        ? String(this.protobuf.util.longFromHash(key, /^(uint|fixed)/.test(keyType)))
        : key;
    return (map) => Object.entries(isObject(map) ? map : {}).map(([key, value]) => [nameOf(key), value]);
  }
}

const entriesOfList: EntriesReader = (list) =>
  (Array.isArray(list) ? list : []).map((entry) => [String(fieldOf(entry, 'key')), fieldOf(entry, 'value')]);

function mapWriterOf(entriesOf: EntriesReader, writeValue: ValueWriter): ValueWriter {
  return (map, output) => {
    output.writeByte(OPEN_BRACE);
    for (const [index, [name, value]] of entriesOf(map).entries()) {
      output.writeUtf8(`${index > 0 ? ',' : ''}${JSON.stringify(name)}:`);
      writeValue(value, output);
    }
    output.writeByte(CLOSE_BRACE);
  };
}

function listWriterOf(writeItem: ValueWriter): ValueWriter {
  return (list, output) => {
    output.writeByte(OPEN_BRACKET);
    for (let index = 0; Array.isArray(list) && index < list.length; index++) {
      if (index > 0) output.writeByte(COMMA);
      writeItem(list[index], output);
    }
    output.writeByte(CLOSE_BRACKET);
  };
}
