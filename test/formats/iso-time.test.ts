/* The fast reader of ISO 8601 times, held to Date.parse and to the general reader of dates that it stands in for. */

import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readDateText } from '../../src/formats/times/date-text.js';
import { readIsoTime } from '../../src/formats/times/iso-time.js';

const twoDigits = (most) => fc.nat(most).map((number) => String(number).padStart(2, '0'));
const parts = fc.record({
  date: fc.noBias(
    fc.date({ min: new Date('0000-01-01T00:00:00Z'), max: new Date('9999-12-31T23:59:59Z'), noInvalidDate: true }),
  ),
  separator: fc.constantFrom('T', ' '),
  fraction: fc.stringMatching(/^(\.\d{1,9})?$/),
  offset: fc.oneof(
    fc.constantFrom('', 'Z'),
    fc
      .tuple(fc.constantFrom('+', '-'), twoDigits(23), twoDigits(59))
      .map(([sign, hours, minutes]) => `${sign}${hours}:${minutes}`),
  ),
});

test('any time is read as Date.parse reads it, and as the general reader does', () => {
  const property = fc.property(parts, ({ date, separator, fraction, offset }) => {
    const seconds = date.toISOString().slice(0, 19);
    const text = `${seconds.replace('T', separator)}${fraction}${offset}`;
    const { wallMs, offsetMs } = readIsoTime(text);
    expect(wallMs).toBe(Date.parse(`${seconds}${fraction.slice(0, 4)}Z`));
    expect(offsetMs === undefined).toBe(offset === '');
    expect(wallMs - (offsetMs ?? 0)).toBe(Date.parse(`${seconds}${fraction.slice(0, 4)}${offset || 'Z'}`));
    expect(readDateText(text, undefined)).toEqual({ wallMs, offsetMs });
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});

test.each([
  ['1970-01-01T00:00:00', 0, undefined],
  ['1970-01-01T00:00:00.5Z', 500, 0],
  ['1970-01-01 00:00:01.05+05:45', 1050, 20_700_000],
  ['1969-12-31T23:59:59.999999999-00:30', -1, -1_800_000],
  ['2000-02-29T00:00:00Z', 951_782_400_000, 0],
  ['0001-01-01T00:00:00Z', -62_135_596_800_000, 0],
])('%s', (text, wallMs, offsetMs) => {
  expect(readIsoTime(text)).toEqual({ wallMs, offsetMs });
});

test.each([
  '2023-02-29',
  '1900-02-29',
  '2024-02-30',
  '2024-04-31',
  '2024-13-01',
  '2024-00-10',
  '2024-01-00',
  '0000-00-00',
])('%s is no day, also when it is read again, and does not spoil the next', (day) => {
  const read = ['1970-01-02', day, day, '1970-01-02'].map((each) => readIsoTime(`${each}T00:00:00Z`).wallMs);
  expect(read).toEqual([86_400_000, Number.NaN, Number.NaN, 86_400_000]);
});

test.each([
  '',
  '2024-01-31',
  '2024-01-31T10:11',
  '20240131T101112Z',
  '2024-01-31T24:00:00Z',
  '2024-01-31T10:60:00Z',
  '2024-01-31T23:59:60Z',
  '2024-01-31T10:11:12.',
  '2024-01-31T10:11:12,5',
  '2024-01-31T10:11:12.1234567890',
  '2024-01-31T10:11:12+0100',
  '2024-01-31T10:11:12+24:00',
  '2024-01-31T10:11:12Z+01:00',
  '2024-01-31T10:11:12Z\n',
  ' 2024-01-31T10:11:12Z',
  '２０２４-01-31T10:11:12Z',
])('%j is left to the general reader', (text) => {
  expect(readIsoTime(text)).toBeUndefined();
});
