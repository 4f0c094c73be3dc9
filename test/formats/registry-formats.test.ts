import avsc from 'avsc';
import fc from 'fast-check';
import protobuf from 'protobufjs';
import { describe, expect, test } from 'vitest';
import { ByteWriter } from '../../build/src/data/byte-writer.js';
import { parseJson } from '../../build/src/formats/json/text.js';
import { ByteCursor } from '../../build/src/formats/messages/byte-cursor.js';
import { Decoders } from '../../build/src/formats/messages/decoders.js';
import { framed } from '../support/schema-registry.js';

/** Returns a function that gives the JSON for some content, or the reason why there is none. */
function decoderOf(type: string, text: string) {
  const decoders = new Decoders();
  decoders.schemas = new Map([[1, { type, text, references: new Map() }]]);
  return (...content): string => {
    const [bytes, output] = [framed(1, ...content), new ByteWriter()];
    return decoders.decode(1, new ByteCursor(bytes, 0, bytes.length), output) ?? Buffer.from(output.take()).toString();
  };
}

describe('Avro', () => {
  const decoderFor = (schema: unknown) => decoderOf('AVRO', JSON.stringify(schema));
  const longs = avsc.types.LongType.__with({
    fromBuffer: (bytes) => bytes.readBigInt64LE(),
    toBuffer: (value) => Buffer.from(BigInt64Array.of(value).buffer),
    fromJSON: BigInt,
    toJSON: Number,
    isValid: (value) => typeof value === 'bigint',
    compare: () => 0,
  });

  test('gives back whatever avsc has written', () => {
    const types = {
      text: 'string',
      int: 'int',
      double: 'double',
      flag: 'boolean',
      kind: { type: 'enum', name: 'Kind', symbols: ['A', 'B'] },
      either: ['null', 'string', 'int'],
      map: { type: 'map', values: { type: 'array', items: 'Kind' } },
      next: ['null', 'Node'],
    };
    const schema = {
      type: 'record',
      name: 'Node',
      fields: Object.entries(types).map(([name, type]) => ({ name, type })),
    };
    const kind = fc.constantFrom('A', 'B');
    const { node } = fc.letrec((tie) => ({
      node: fc.record({
        text: fc.oneof(fc.string({ unit: 'binary' }), fc.string({ unit: 'binary-ascii', size: 'large' })),
        int: fc.integer(),
        double: fc.double({ noNaN: true }).map((value) => value + 0),
        flag: fc.boolean(),
        kind,
        either: fc.oneof(fc.constant(null), fc.string(), fc.integer()),
        map: fc.dictionary(fc.string({ maxLength: 5 }), fc.array(kind)),
        next: fc.oneof(fc.constant(null), tie('node')),
      }),
    }));
    const [decode, type] = [decoderFor(schema), avsc.Type.forSchema(schema)];
    fc.assert(
      fc.property(node, (value) => void expect(JSON.parse(decode(type.toBuffer(value)))).toEqual(value)),
      { seed: 1, numRuns: 500 },
    );
  });

  test('a long keeps every digit', () => {
    const decode = decoderFor('long');
    const nearPowers = fc
      .tuple(fc.bigInt(0n, 62n), fc.bigInt(-2n, 2n), fc.constantFrom(1n, -1n))
      .map(([bits, step, sign]) => sign * 2n ** bits + step);
    const all = fc.oneof(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), nearPowers);
    fc.assert(
      fc.property(all, (value) => decode(longs.toBuffer(value)) === String(value)),
      { seed: 2, numRuns: 3000 },
    );
  });

  const money = { type: 'fixed', name: 'Money', size: 8, logicalType: 'decimal', precision: 18, scale: 4 };
  test.each([
    [{ type: 'long', logicalType: 'timestamp-millis' }, longs.toBuffer(1700000000123n), '1700000000123'],
    [{ type: 'long', logicalType: 'timestamp-micros' }, longs.toBuffer(1700000000123450n), '1700000000123.45'],
    [{ type: 'long', logicalType: 'timestamp-micros' }, longs.toBuffer(-1n), '-0.001'],
    [{ type: 'long', logicalType: 'timestamp-nanos' }, longs.toBuffer(1700000000123999999n), '1700000000123.999999'],
    [
      { type: 'long', logicalType: 'local-timestamp-nanos' },
      longs.toBuffer(1700000000123999999n),
      '"2023-11-14T22:13:20.123"',
    ],
    [{ type: 'int', logicalType: 'date' }, longs.toBuffer(19753n), '"2024-01-31"'],
    [{ type: 'string', logicalType: 'date' }, [2, 120], '"x"'],
    [{ type: 'string', logicalType: 'uuid' }, [2, 120], '"x"'],
    [{ type: 'bytes', logicalType: 'decimal', precision: 4, scale: 2 }, [4, 0xfb, 0x2e], '-12.34'],
    [{ type: 'bytes', logicalType: 'decimal', precision: 4 }, [2, 100], '100'],
    [
      ['null', money, { type: 'array', items: 'Money' }],
      [4, 2, 0x7f, ...Array(7).fill(255), 0],
      '[922337203685477.5807]',
    ],
    ['double', Buffer.from(Float64Array.of(1e16).buffer), '1e+16'],
    [
      {
        type: 'record',
        name: '1st',
        namespace: 'my-server.db',
        fields: [
          { name: 'größe', type: { type: 'enum', name: 'E', symbols: ['a b'] } },
          { name: 'x-y', type: ['null', 'my-server.db.E'] },
        ],
      },
      [0, 2, 0],
      '{"größe":"a b","x-y":"a b"}',
    ],
    ['bytes', [4, 0, 255], '"AP8="'],
    ['float', Buffer.from(Float32Array.of(0.1).buffer), '0.1'],
    ['double', Buffer.from(Float64Array.of(Number.NaN).buffer), 'null'],
    [{ type: 'array', items: 'int' }, [3, 4, 2, 4, 2, 6, 0], '[1,2,3]'],
    [
      { type: 'record', name: 'R', fields: [{ name: 'default', type: ['string', 'null'], default: null }] },
      [2],
      '{"default":null}',
    ],
  ])('%j', (schema, bytes, json) => {
    expect(decoderFor(schema)(bytes)).toBe(json);
  });

  test.each([
    ['string', [10, 97], 'it ends too soon'],
    ['string', [1], 'it ends too soon'],
    [['null', 'int'], [4], 'no such choice'],
    ['long', Array(11).fill(255), 'more than 64 bits'],
    [{ type: 'array', items: 'null' }, longs.toBuffer(2n ** 40n), 'it ends too soon'],
    [{ type: 'record', name: 'Loop', fields: [{ name: 'next', type: 'Loop' }] }, [], 'call stack'],
  ])('damaged bytes for %j are refused', (schema, bytes, reason) => {
    expect(decoderFor(schema)(bytes)).toContain(reason);
  });
});

describe('Protobuf', () => {
  const TEXT = `syntax = "proto3"; package shop.v1;
    import "google/protobuf/timestamp.proto"; import "google/protobuf/wrappers.proto";
    import "confluent/meta.proto"; import "confluent/type/decimal.proto";
    enum Kind { NONE = 0; BOOK = 1; }
    message Order {
      string user_id = 1 [(confluent.field_meta) = { doc: "who", params: [{ key: "a", value: "b" }] }];
      int64 big = 2; uint64 huge = 3; optional int32 maybe = 4; Kind kind = 5; repeated Line lines = 6;
      map<int64, bool> flags = 7; oneof pay { string card = 8; float cash = 9; } bytes raw = 10; double ratio = 11;
      google.protobuf.Timestamp at = 12; google.protobuf.StringValue note = 13; confluent.type.Decimal price = 14;
      enum Unused { ZERO = 0; }
      message Line { sint32 count = 1; Line part = 2; }
    }
    message Refund { bool whole = 1; }`;
  const root = new protobuf.Root();
  for (const name of ['timestamp', 'wrappers'])
    root.addJSON(protobuf.common.get(`google/protobuf/${name}.proto`).nested);
  protobuf.parse(
    'syntax = "proto3"; package confluent.type; message Decimal { bytes value = 1; uint32 precision = 2; int32 scale = 3; }',
    root,
  );
  protobuf.parse(TEXT, root, { keepCase: true });
  const encode = (name: string, value: object) =>
    root.lookupType(name).encode(root.lookupType(name).fromObject(value)).finish();
  const decode = decoderOf('PROTOBUF', TEXT);

  test('a field that is left out has its default, or is null where it can be unset', () => {
    expect(JSON.parse(decode([0]))).toEqual({
      ...{ user_id: '', big: 0, huge: 0, kind: 'NONE', lines: [], flags: {}, raw: '', ratio: 0 },
      ...{ maybe: null, card: null, cash: null, at: null, note: null, price: null },
    });
  });

  test('every kind of field', () => {
    const plain = {
      user_id: 'é\n',
      maybe: 0,
      kind: 'BOOK',
      flags: { '-5': true, 0: false },
      cash: 0.1,
      raw: 'AP8=',
      ratio: 1.5,
    };
    const special = {
      at: { seconds: 1700000000, nanos: 123456000 },
      note: { value: '' },
      price: { value: [0xfb, 0x2e], precision: 4, scale: 2 },
    };
    const bytes = encode('Order', {
      ...plain,
      ...special,
      big: '-9007199254740993',
      huge: '18446744073709551615',
      lines: [{ count: -1, part: {} }],
    });
    expect(parseJson(decode([0], bytes))).toEqual({
      ...plain,
      ...{
        big: -9007199254740993n,
        huge: 18446744073709551615n,
        card: null,
        at: 1700000000123.456,
        note: '',
        price: -12.34,
      },
      lines: [{ count: -1, part: { count: 0, part: null } }],
    });
  });

  test('the indexes in front pick the type', () => {
    expect(decode([2, 2], encode('Refund', { whole: true }))).toBe('{"whole":true}');
    expect(decode([4, 0, 0], encode('Order.Line', { count: 2 }))).toBe('{"count":2,"part":null}');
    expect(decode([2, 4])).toContain('no message type at the index');
  });

  test('an unknown field is passed over, an unknown constant keeps its number, and a cut message is refused', () => {
    expect(JSON.parse(decode([0, 0xf8, 0x01, 1, 0x28, 9])).kind).toBe(9);
    expect(decode([0], encode('Order', { user_id: 'abc' }).subarray(0, -1))).toContain('does not fit its schema 1');
  });

  test('a type that is missing matters only where a message has it', () => {
    const text = `syntax = "proto3"; service S { rpc Call (Missing) returns (A); } message A { int32 a = 1; }
      extend google.protobuf.FieldOptions { string unit = 50000; }`;
    expect(decoderOf('PROTOBUF', text)([0])).toBe('{"a":0}');
    expect(() => decoderOf('PROTOBUF', text.replace('int32', 'Missing'))([0])).toThrow(/cannot be used.*Missing/);
  });

  test('a map that the registry has spelt out is a map all the same', () => {
    const text = `syntax = "proto3"; message A { repeated .A.CountsEntry counts = 1;
      message CountsEntry { option map_entry = true; int64 key = 1; string value = 2; } }`;
    expect(decoderOf('PROTOBUF', text)([0, 10, 5, 8, 7, 18, 1], 'x', [10, 0])).toBe('{"counts":{"7":"x","0":""}}');
  });

  test('a type that cannot be used matters only once a message has it', () => {
    const text = `syntax = "proto3"; import "google/type/dayofweek.proto"; import "google/type/money.proto";
      message A { google.type.DayOfWeek day = 1; google.type.Money price = 2; } message B { google.type.Color color = 1; }`;
    const decode = decoderOf('PROTOBUF', text);
    expect(decode([0, 8, 7, 18, 2, 16, 5])).toBe('{"day":"SUNDAY","price":{"currency_code":"","units":5,"nanos":0}}');
    expect(() => decode([2, 2])).toThrow(/cannot be used.*Color/);
  });

  test('a struct is plain JSON, and a duration is milliseconds', () => {
    const imports = ['struct', 'duration'].map((name) => `google/protobuf/${name}.proto`);
    const text = `syntax = "proto3"; ${imports.map((name) => `import "${name}";`).join('')}
      message A { google.protobuf.Struct any = 1; google.protobuf.Duration took = 2; }`;
    const own = new protobuf.Root();
    for (const name of imports) own.addJSON(protobuf.common.get(name).nested);
    const type = protobuf.parse(text, own).root.lookupType('A');
    const values = [{ numberValue: 0 }, { nullValue: 0 }, { boolValue: false }, { structValue: {} }, { listValue: {} }];
    const message = {
      any: { fields: { a: { stringValue: '' }, b: { listValue: { values } } } },
      took: { seconds: -1, nanos: -500_000 },
    };
    expect(decoderOf('PROTOBUF', text)([0], type.encode(message).finish())).toBe(
      '{"any":{"a":"","b":[0,null,false,{},[]]},"took":-1000.5}',
    );
  });

  test('proto2 has defaults of its own', () => {
    const text = 'syntax = "proto2"; message A { optional int32 a = 1 [default = 7]; optional int32 b = 2; }';
    expect(decoderOf('PROTOBUF', text)([0])).toBe('{"a":7,"b":null}');
  });
});
