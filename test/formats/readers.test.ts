import { writeFileSync } from 'node:fs';
import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { count, defineJob, read, sum, tumbling, WatermarkStrategy } from 'tidemark';
import { expect, test } from 'vitest';
import { scratch } from '../support/cli.js';
import { casesOf } from '../support/effort.js';
import { collect, sharedThreads } from '../support/threads.js';

const threads = sharedThreads();
const watermarks = WatermarkStrategy.noWatermarks().withTimestampAssigner('at');
const records = defineJob(({ path, options }) => ({ out: read(path, options) }));
const totals = defineJob(({ path, options }) => ({
  out: read(path, { ...options, watermarks })
    .keyBy('key')
    .window(tumbling(1))
    .aggregate({ count: count(), sum: sum('value') }),
}));

const mechanics = fc.record({
  parallelism: fc.integer({ min: 1, max: 3 }),
  chunkBytes: fc.constantFrom(1, 2, 3, 7, 64, 300, 1 << 20),
});
const textOf = (...units) => fc.string({ unit: fc.constantFrom(...units), maxLength: 20 });
const texts = fc.oneof(textOf('a', 'b'), textOf('a', 'é', '😀', ',', ';', '"', '\n', '\r\n', ' ', '\\', '}', ']'));
const numbers = fc.oneof(
  fc.nat(),
  fc.integer().map((whole) => whole / 8),
  fc.integer({ min: -1e15, max: 1e15 }),
);
const rows = fc
  .array(fc.record({ key: texts, note: texts, value: numbers }), { minLength: 1, maxLength: 40, size: 'max' })
  .map((list) => list.map((row, at) => ({ ...row, at })));
const damages = fc.array(
  fc.tuple(
    fc.nat(),
    fc.nat(2),
    fc.constantFrom('', '"', ',', '\n', '\r', '{', '}', '[', '\\', ':', '0', '.', '-', 'e'),
  ),
  { maxLength: 3 },
);

/** Replaces a few characters from `start` on. */
function damaged(text, edits, start = 0) {
  const characters = [...text];
  for (const [place, length, insert] of edits)
    characters.splice(start + (place % (characters.length - start + 1)), length, insert);
  return characters.join('');
}

function reader() {
  const path = scratch().file('input');
  return (job, content, options, settings) => {
    writeFileSync(path, content);
    return collect(job, { ...settings, threads, onError: 'reject', params: { path, options } });
  };
}

const HEADER = ['key', 'note', 'at', 'value'];
const tables = fc.record({
  rows,
  separator: fc.constantFrom(',', ';', '\t', '|'),
  lineEnd: fc.constantFrom('\n', '\r\n', '\r'),
  quotesAll: fc.boolean(),
});

function tableText({ rows: list, separator, lineEnd, quotesAll }) {
  const cellOf = (value) => (quotesAll || /[^\w.-]/.test(value) ? `"${String(value).replaceAll('"', '""')}"` : value);
  return [HEADER.join(separator), ...list.map((row) => HEADER.map((name) => cellOf(row[name])).join(separator))].join(
    lineEnd,
  );
}

/** What csv-parse makes of a table, or nothing if it finds a fault. */
function reference(text, separator) {
  try {
    const options = {
      delimiter: separator,
      record_delimiter: ['\r\n', '\n', '\r'],
      columns: true,
      skip_empty_lines: true,
      trim: true,
    };
    return parse(text, options).filter((record) => Object.values(record).some(Boolean));
  } catch {
    return undefined;
  }
}

/** The kernels read only the columns in use, and must find what the whole records have. */
function expectSameTotals({ out }, all) {
  const isNumber = (value) => typeof value === 'number' || /^-?\d+(\.\d+)?$/.test(value);
  const plain = all.filter(
    ({ key, at, value }) => typeof key === 'string' && key !== '' && /^\d{1,9}$/.test(at) && isNumber(value),
  );
  for (const { key, at, value } of plain.filter(
    (record) => all.filter((other) => Math.floor(other.at) === Number(record.at)).length === 1,
  ))
    expect(out).toContainEqual({ key, start: Number(at), end: Number(at) + 1, count: 1, sum: Number(value) });
}

test('tables are read as csv-parse reads them, and damage is rejected where it finds a fault', async () => {
  const readWith = reader();
  const check = async (table, edits, settings) => {
    const text = damaged(tableText(table), edits, 17 + table.lineEnd.length);
    const options = { separator: table.separator, decimal: '.' };
    const { out, rejected, stats } = await readWith(records, text, options, settings);
    const expected = reference(text, table.separator);
    if (expected) expect([out, rejected]).toEqual([expected, []]);
    else expect(out).toEqual((await readWith(records, text, options, { parallelism: 1 })).out);
    expect(stats.read).toBe(out.length + rejected.length);
    expectSameTotals(await readWith(totals, text, options, settings), out);
  };
  await fc.assert(fc.asyncProperty(tables, fc.oneof(fc.constant([]), damages), mechanics, check), {
    seed: 1,
    numRuns: casesOf(120),
    endOnFailure: true,
  });
});

test('JSON Lines are read as JSON.parse reads each line', async () => {
  const readWith = reader();
  const check = async (list, extra, edits, settings) => {
    const lines = list.map((row) => JSON.stringify(row.at % 5 === 4 ? { extra, ...row } : row));
    const text = `${lines[0]}\n${damaged(lines.slice(1).join('\n'), edits)}`;
    const verdicts = text.split(/\r\n|\r|\n/).flatMap((line, index) => {
      try {
        return line.trim() === '' ? [] : [line.trim().startsWith('{') ? JSON.parse(line) : index + 1];
      } catch {
        return [index + 1];
      }
    });
    const good = verdicts.filter((each) => typeof each === 'object');
    const { out, rejected } = await readWith(records, text, { format: 'jsonl' }, settings);
    const inexact = (value) => JSON.stringify(value, (_, each) => (typeof each === 'bigint' ? Number(each) : each));
    expect([inexact(out), rejected.map(({ line }) => line)]).toEqual([
      inexact(good),
      verdicts.filter((each) => typeof each === 'number'),
    ]);
    const fast = await readWith(totals, text, { format: 'jsonl' }, settings);
    expect(fast.rejected.map(({ line }) => line)).toEqual(expect.arrayContaining(rejected.map(({ line }) => line)));
    expectSameTotals(fast, good);
  };
  await fc.assert(fc.asyncProperty(rows, fc.jsonValue({ maxDepth: 3 }), damages, mechanics, check), {
    seed: 2,
    numRuns: casesOf(100),
    endOnFailure: true,
  });
});

test('a JSON array is read as JSON.parse reads it', async () => {
  const readWith = reader();
  const check = async (list, indent, edits, settings) => {
    const text = damaged(JSON.stringify(list, null, indent), edits);
    const { out, rejected, stats } = await readWith(records, text, { format: 'json' }, settings);
    if (edits.length === 0) expect([out, rejected]).toEqual([list, []]);
    expect(stats.read).toBe(out.length + rejected.length);
    expect(stats.read).toBeGreaterThan(0);
  };
  await fc.assert(fc.asyncProperty(rows, fc.constantFrom(0, 2), damages, mechanics, check), {
    seed: 3,
    numRuns: casesOf(60),
    endOnFailure: true,
  });
});

test('whatever the bytes, every line is counted once', async () => {
  const readWith = reader();
  const STARTS = { csv: 'key,at,value\na,1,1\n', jsonl: '{"key":"a","at":1,"value":1}\n' };
  const bytes = fc.array(fc.oneof(fc.nat(255), fc.constantFrom(...Buffer.from('\n\n,,01a{}:'))), {
    maxLength: 400,
    size: 'max',
  });
  const check = async (format, noise, settings) => {
    const content = Buffer.concat([Buffer.from(STARTS[format]), Buffer.from(noise)]);
    const { out, rejected, stats } = await readWith(
      totals,
      content,
      { format, encoding: 'utf-8', decimal: '.' },
      settings,
    );
    expect(stats).toMatchObject({
      processed: out.reduce((total, each) => total + each.count, 0),
      late: 0,
      rejected: rejected.length,
    });
    expect(new Set(rejected.map(({ line }) => line)).size).toBe(rejected.length);
  };
  await fc.assert(fc.asyncProperty(fc.constantFrom('csv', 'jsonl'), bytes, mechanics, check), {
    seed: 4,
    numRuns: casesOf(100),
    endOnFailure: true,
  });
});

test.each([1, 50, 1 << 20])('one stray quote costs one line, in chunks of %i bytes', async (chunkBytes) => {
  const lines = Array.from({ length: 60 }, (_, at) => (at === 3 ? '"a,3,1' : `${at === 40 ? '"b"' : 'a'},${at},1`));
  const { rejected, stats } = await reader()(
    totals,
    `key,at,value\n${lines.join('\n')}`,
    {},
    { chunkBytes, parallelism: 2 },
  );
  expect([rejected.map(({ line }) => line), stats.processed]).toEqual([[5], 59]);
});
