/*
 * Confluent's registry has some Protobuf files built in, so a schema imports them without a reference. `protobufjs` has
 * those of google/protobuf, and these are the others that are in common use.
 */

/** The fields are numbered from 1. */
const message = (name: string, ...fields: string[]): string =>
  `message ${name} { ${fields.map((field, index) => `${field} = ${index + 1};`).join(' ')} }`;
const integers = (names: string): string[] => names.split(' ').map((name) => `int32 ${name}`);
const ofGoogle = (name: string, body: string): [string, string] => [
  `google/type/${name}.proto`,
  `package google.type; ${body}`,
];
const DAYS = 'DAY_OF_WEEK_UNSPECIFIED MONDAY TUESDAY WEDNESDAY THURSDAY FRIDAY SATURDAY SUNDAY'.split(' ');

/** The text of a built-in file, by the name that it is imported with. */
export function builtInFile(name: string): string | undefined {
  const files = new Map([
    [
      'confluent/type/decimal.proto',
      `package confluent.type; ${message('Decimal', 'bytes value', 'uint32 precision', 'int32 scale')}`,
    ],
    ofGoogle('date', message('Date', ...integers('year month day'))),
    ofGoogle('dayofweek', `enum DayOfWeek { ${DAYS.map((day, index) => `${day} = ${index};`).join(' ')} }`),
    ofGoogle('decimal', message('Decimal', 'string value')),
    ofGoogle('latlng', message('LatLng', 'double latitude', 'double longitude')),
    ofGoogle('money', message('Money', 'string currency_code', 'int64 units', 'int32 nanos')),
    ofGoogle('timeofday', message('TimeOfDay', ...integers('hours minutes seconds nanos'))),
  ]);
  return files.has(name) ? `syntax = "proto3"; ${files.get(name)}` : undefined;
}
