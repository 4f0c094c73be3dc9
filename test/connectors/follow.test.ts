/* Following through the library. `end()` reads what the files hold by then, so a test need not wait to see that nothing more comes. */

import { closeSync, openSync, readFileSync, symlinkSync, truncateSync, utimesSync, writeSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { count as counted, tumbling, UsageError, WatermarkStrategy } from 'tidemark';
import { ManualClock } from 'tidemark/testing';
import { describe, expect, test } from 'vitest';
import { openFilesIn, watchForLeaks } from '../support/leaks.ts';
import { follow as followWith, HEADER, idsFrom, logFolder, rowsFrom } from '../support/logs.ts';
import { sharedThreads } from '../support/threads.ts';

const threads = sharedThreads();
const follow = (paths, options = {}) => followWith(paths, { threads, ...options });
const tableFrom = (from, to) => HEADER + rowsFrom(from, to);
const clean = (count) => ({ ids: idsFrom(0, count), rejected: [], warnings: [] });
const watermarks = WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('id', { timeUnit: 'ms' });
const counting = {
  source: { watermarks },
  build: (rows) => rows.windowAll(tumbling(10)).aggregate({ count: counted() }),
};
const countsOf = ({ out }) => out.map(({ count }) => count);

describe.each([
  ['a file', 'app.log'],
  ['a folder', ''],
])('%s', (_what, name) => {
  test('is read as it grows, and a half-written line waits', async () => {
    const logs = logFolder({ 'app.log': `${tableFrom(0, 2)}2,ha` });
    const run = await follow(logs.at(name));
    await run.has(2);
    logs.append('app.log', 'lf\n3,no end');
    await run.has(3);
    const { out, warnings } = await run.end();
    expect(out.map(({ note }) => note)).toEqual(['n0', 'n1', 'half']);
    expect(warnings).toEqual([expect.stringMatching(/^The last line of app.log is not read/)]);
  });

  test('goes on through a rename, while the writer is still on the old file and the new one is missing or empty', async () => {
    const logs = logFolder({ 'app.log': tableFrom(0, 1) });
    const run = await follow(logs.at(name));
    logs.rename('app.log', 'app.log.1');
    logs.append('app.log.1', rowsFrom(1, 2));
    await run.has(2);
    logs.write('app.log', '');
    logs.append('app.log.1', `${rowsFrom(2, 3)}4,"two\n`);
    await run.has(3);
    logs.append('app.log', 'note,id\nn3,3\n');
    await run.has(4);
    logs.append('app.log.1', 'lines"\n');
    const ended = await run.end();
    expect(ended).toMatchObject(clean(5));
    expect(ended.out[4].note).toBe('two\nlines');
  });

  test.each([
    ['with a header', HEADER],
    ['without a header', ''],
  ])(
    'finds unread lines in the copy, when the file is cut and has grown past its old size %s',
    async (_how, header) => {
      const logs = logFolder({ 'app.log': tableFrom(0, 5) });
      const run = await follow(logs.at(name));
      await run.has(5);
      logs.append('app.log', rowsFrom(5, 10));
      logs.copy('app.log', 'app.log.1');
      logs.write('app.log', header + rowsFrom(10, 500));
      expect(await run.end()).toMatchObject(clean(500));
    },
  );

  test('reads neither a copy that is being made, nor its gzipped copy', async () => {
    const logs = logFolder({ 'app.log': tableFrom(0, 1000) });
    const run = await follow(logs.at(name));
    let count = 1000;
    const afterLook = () => {
      logs.append('app.log', rowsFrom(count, ++count));
      return run.has(count);
    };
    for (const length of [0, 3, 100, 5000, undefined]) {
      logs.write('app.log.1', readFileSync(logs.at('app.log')).subarray(0, length));
      await afterLook();
    }
    logs.write('app.log', HEADER);
    await afterLook();
    const packed = gzipSync(readFileSync(logs.at('app.log.1')));
    for (const length of [0, 1, 30, 2000, undefined]) {
      logs.write('app.log.1.gz', packed.subarray(0, length));
      await afterLook();
    }
    logs.remove('app.log.1');
    await afterLook();
    expect(await run.end()).toMatchObject(clean(count));
  });

  test('reads what a deleted file still had, and the file that takes its name', async () => {
    const logs = logFolder({ 'app.log': tableFrom(0, 1) });
    const run = await follow(logs.at(name));
    logs.append('app.log', rowsFrom(1, 2));
    logs.remove('app.log');
    logs.write('app.log', tableFrom(2, 3));
    expect(await run.end()).toMatchObject(clean(3));
  });

  test.each(['rename', 'copy'])('goes on from a checkpoint after several rotations by %s', async (how) => {
    const logs = logFolder({ 'app.log': tableFrom(0, 300) });
    const first = await follow(logs.at(name), { checkpointDir: logs.state });
    await first.has(300);
    expect(await first.suspend()).toMatchObject(clean(300));
    for (let from = 300; from < 1200; from += 300) {
      logs.append('app.log', rowsFrom(from, from + 300));
      logs.rotate('app.log', how);
      logs.append('app.log', HEADER);
    }
    logs.append('app.log', rowsFrom(1200, 1201));
    const second = await follow(logs.at(name), { checkpointDir: logs.state });
    expect(await second.end()).toMatchObject({ ...clean(0), ids: idsFrom(300, 1201) });
    const third = await follow(logs.at(name), { checkpointDir: logs.state });
    expect(await third.end()).toMatchObject({ ids: [], warnings: [expect.stringContaining('has finished')] });
  });

  test('says that lines may be lost if the file has gone while the job was down', async () => {
    const logs = logFolder({ 'app.log': tableFrom(0, 3) });
    const first = await follow(logs.at(name), { checkpointDir: logs.state });
    await first.has(3);
    await first.suspend();
    // The new file is likely to get the inode of the old.
    logs.remove('app.log');
    logs.write('app.log', tableFrom(10, 20));
    expect(await (await follow(logs.at(name), { checkpointDir: logs.state })).end()).toMatchObject({
      ids: idsFrom(10, 20),
      warnings: [expect.stringMatching(/^app.log was cut, rewritten or removed, and no copy lies beside it/)],
    });
  });

  test.each([1, 2, 4, 34, 38, 55])(
    'has each line once through random rotations and restarts, seed %i',
    async (seed) => {
      let state = seed * 7919;
      const below = (limit) => {
        state = (state * 48271) % 2147483647;
        return state % limit;
      };
      const logs = logFolder({ 'app.log': HEADER });
      const start = () => follow(logs.at(name), { checkpointDir: logs.state, chunkBytes: 1024 });
      const all = { ids: [], rejected: [], warnings: [] };
      const keep = (seen) => {
        for (const key of Object.keys(all)) all[key].push(...seen[key]);
      };
      let [run, count] = [await start(), 0];
      for (let step = 0; step < 40; step++) {
        const choice = below(10);
        if (choice < 4) {
          const from = count;
          count += 1 + below(below(2) ? 3 : 3000);
          logs.append('app.log', rowsFrom(from, count));
        } else if (choice < 7) {
          logs.rotate('app.log', below(2) ? 'rename' : 'copy');
          logs.append('app.log', HEADER);
        } else if (!run) run = await start();
        else if (choice < 9) await run.has(count - all.ids.length);
        else {
          keep(await run.suspend());
          run = undefined;
        }
      }
      keep(await (run ?? (await start())).end());
      expect(all).toEqual(clean(count));
    },
  );
});

test('of a file that is named, the parts that were rotated before the job began are not read, nor other files', async () => {
  const logs = logFolder({ 'app.log.1': tableFrom(900, 910), 'app.log': tableFrom(0, 1) });
  const run = await follow(logs.at('app.log'));
  logs.write('app-2.log', tableFrom(800, 810));
  logs.rotate('app.log', 'rename');
  logs.append('app.log', tableFrom(1, 2));
  expect(await run.end()).toMatchObject(clean(2));
});

describe('a named file that has rotated twice while the job was down', () => {
  const afterRotations = async (older, first, second, how = 'rename') => {
    const logs = logFolder({ [older]: tableFrom(900, 910), 'app.log': tableFrom(0, 3) });
    utimesSync(logs.at(older), 1, 1);
    const run = await follow(logs.at('app.log'), { checkpointDir: logs.state });
    await run.has(3);
    await run.suspend();
    logs.append('app.log', rowsFrom(3, 5));
    logs[how]('app.log', first);
    logs.write(second, tableFrom(5, 8));
    logs.write('app.log', tableFrom(8, 10));
    return (await follow(logs.at('app.log'), { checkpointDir: logs.state })).end();
  };

  test.each([
    ['app__2024-01-31_09-11-12.log', 'app__2024-01-31_10-11-12.log', 'app__2024-01-31_11-11-12.log', 'copy'],
    ['app-12-30-2023.log', 'app-12-31-2023.log', 'app-01-01-2024.log', 'rename'],
    ['app-3.log', 'app-2.log', 'app-1.log', 'rename'],
  ])('leaves %s out, and goes on in %s and %s after a %s', async (older, first, second, how) => {
    expect(await afterRotations(older, first, second, how)).toMatchObject({ ...clean(0), ids: idsFrom(3, 10) });
  });

  test('warns of a file in between that cannot be read', async () => {
    expect(await afterRotations('app.log.3.xz', 'app.log.2', 'app.log.1.xz')).toMatchObject({
      ids: [3, 4, 8, 9],
      warnings: [expect.stringMatching(/^app.log.1.xz is not read/)],
    });
  });
});

describe('gzipped files that share a long banner', () => {
  const bannered = (from, to) =>
    `${'#Software: x\n'.repeat(200)}#Fields: id note\n${rowsFrom(from, to).replaceAll(',', ' ')}`;

  test('are all read, but not their copies', async () => {
    const logs = logFolder({
      'app.log.3.gz': gzipSync(bannered(0, 5)),
      'app.log.2.gz': gzipSync(bannered(5, 10)),
      'app.log.1.gz': gzipSync(bannered(10, 30)),
      'app.log.1': bannered(10, 30),
      'app.log': bannered(30, 40),
    });
    expect(await (await follow(logs.at())).end()).toMatchObject(clean(40));
  });

  test('are told apart after a restart', async () => {
    const logs = logFolder({ 'app.log': bannered(0, 5) });
    const first = await follow(logs.at(), { checkpointDir: logs.state });
    await first.has(5);
    await first.suspend();
    logs.write('app.log.1.gz', gzipSync(bannered(7, 20)));
    logs.write('app.log.2.gz', gzipSync(bannered(0, 7)));
    logs.write('app.log', bannered(20, 22));
    const second = await follow(logs.at(), { checkpointDir: logs.state });
    expect(await second.end()).toMatchObject({ ...clean(0), ids: idsFrom(5, 22) });
  });
});

test.each([0, 3])('a quote that stays open after %i rows is named, and rejected at the end', async (count) => {
  const logs = logFolder({ 'app.log': `${tableFrom(0, count)}99,"open\n${rowsFrom(count, 10)}` });
  const run = await follow(logs.at());
  await run.until(() => run.warnings.length > 0);
  expect(await run.end()).toMatchObject({
    ids: idsFrom(0, 10),
    rejected: [{ line: count + 2 }],
    warnings: [expect.stringMatching(`^A quote in line ${count + 2} of app.log is not closed.*quotes: false`)],
  });
});

test("an old file's last line is read before the newer file, though it has no end", async () => {
  const logs = logFolder({ 'app.log.1': tableFrom(0, 4).trimEnd(), 'app.log': tableFrom(4, 8) });
  expect(await (await follow(logs.at())).end()).toMatchObject(clean(8));
});

describe('lines that come again', () => {
  const endAfter = async (change) => {
    const logs = logFolder({ 'app.log': tableFrom(0, 5) });
    const run = await follow(logs.at());
    await run.has(5);
    change(logs);
    return run.end();
  };

  test('count once in a copy whose name has a prefix, if the file is cut', async () => {
    const ended = await endAfter((logs) => {
      logs.copy('app.log', '2024-01-31-app.log');
      logs.write('app.log', rowsFrom(5, 10));
    });
    expect(ended).toMatchObject(clean(10));
  });

  test.each([
    ['a copy under another name', (logs) => logs.copy('app.log', 'tmp123')],
    ['a file that is rewritten', (logs) => logs.write('app.log', tableFrom(0, 4))],
    [
      'a file that an editor replaces',
      (logs) => {
        logs.write('.next', tableFrom(0, 5).replace('n1', 'changed'));
        logs.rename('.next', 'app.log');
      },
    ],
  ])('are warned of in %s', async (_what, change) => {
    expect((await endAfter(change)).warnings).toEqual([expect.stringContaining('count twice')]);
  });
});

test('a file is found under any name in its folder, also while its own is missing', async () => {
  const logs = logFolder({ 'app.log': tableFrom(0, 1) });
  await (await follow(logs.at('app.log'), { checkpointDir: logs.state })).suspend().then(async ({ ids }) => {
    logs.append('app.log', rowsFrom(1, 2));
    logs.rename('app.log', 'yesterday');
    const second = await follow(logs.at('app.log'), { checkpointDir: logs.state });
    logs.write('app.log', tableFrom(2, 3));
    expect([...ids, ...(await second.end()).ids]).toEqual([0, 1, 2]);
  });
});

test('a file that is replaced by a longer version of itself goes on', async () => {
  const logs = logFolder({ 'app.log': tableFrom(0, 2) });
  const run = await follow(logs.at('app.log'));
  await run.has(2);
  logs.write('.next', tableFrom(0, 4));
  logs.rename('.next', 'app.log');
  expect(await run.end()).toMatchObject(clean(4));
});

test('the zeros that a writer leaves, when its file is cut and it does not append, are passed over', async () => {
  const logs = logFolder({ 'app.log': '' });
  const writer = openSync(logs.at('app.log'), 'w');
  writeSync(writer, tableFrom(0, 200));
  const run = await follow(logs.at());
  await run.has(200);
  logs.copy('app.log', 'app.log.1');
  truncateSync(logs.at('app.log'));
  writeSync(writer, rowsFrom(200, 210));
  closeSync(writer);
  expect(await run.end()).toMatchObject(clean(210));
});

test.each(['utf16le', 'latin1'])('a log in %s is followed across a restart', async (encoding) => {
  const logs = logFolder();
  logs.write('app.log', Buffer.from(`${HEADER}0,é\n1,`, encoding));
  const options = { checkpointDir: logs.state, source: { encoding: encoding === 'latin1' ? 'latin1' : 'utf-16le' } };
  const first = await follow(logs.at('app.log'), options);
  await first.has(1);
  logs.append('app.log', Buffer.from('ü\n2', encoding));
  await first.has(2);
  const { out } = await first.suspend();
  logs.append('app.log', Buffer.from(',ß\n', encoding));
  const rest = await (await follow(logs.at('app.log'), options)).end();
  expect([...out, ...rest.out].map(({ note }) => note)).toEqual(['é', 'ü', 'ß']);
});

test('files that appear in an empty folder or below it are read, also if they start alike', async () => {
  const logs = logFolder();
  const run = await follow(logs.at(), { checkpointDir: logs.at('state') });
  logs.write('a.csv', tableFrom(0, 1));
  await run.has(1);
  await run.run.checkpoint();
  logs.write('deep/er/b.csv', tableFrom(0, 1));
  await run.has(2);
  logs.write('c.jsonl.gz', gzipSync('{"id":1}'));
  await run.has(3);
  logs.write('_hidden.csv', tableFrom(5, 6));
  expect(await run.suspend()).toMatchObject({ ...clean(0), ids: [0, 0, 1] });
  logs.write('d.json', '[{"id":2},\n{"id":3}]');
  const second = await follow(logs.at(), { checkpointDir: logs.at('state') });
  expect(await second.end()).toMatchObject({ ...clean(0), ids: [2, 3] });
});

test('a file with two names is read once', async () => {
  const logs = logFolder({ 'app.log': tableFrom(0, 2) });
  symlinkSync('app.log', logs.at('current'));
  const { ids, warnings } = await (await follow(logs.at())).end();
  expect([ids, warnings]).toEqual([[0, 1], ['current is the same file as app.log, so it is read once.']]);
});

test('a rejected record has the name of its file and its line there, also after a restart', async () => {
  const logs = logFolder({ 'app.log': `${HEADER}0,"a\nb"\n` });
  const options = { checkpointDir: logs.state, source: { watermarks }, build: counting.build };
  const first = await follow(logs.at('app.log'), options);
  logs.append('app.log', 'bad,1\n');
  await first.until(() => first.rejected.length > 0);
  await first.suspend();
  logs.append('app.log', 'bad,2\n');
  logs.rotate('app.log', 'rename');
  logs.append('app.log', `${tableFrom(1, 2)}bad,3\n`);
  const { rejected } = await (await follow(logs.at('app.log'), options)).end();
  expect([...first.rejected, ...rejected].map(({ source, line }) => [source, line])).toEqual([
    [logs.at('app.log'), 4],
    [logs.at('app.log.1'), 5],
    [logs.at('app.log'), 3],
  ]);
});

test('a misspelt file or field is refused', async () => {
  const logs = logFolder({ 'app.log': 'other,names\n1,2\n' });
  await expect(follow(logs.at('ap.log'))).rejects.toThrow('no such file');
  const ending = follow(logs.at('app.log'), counting).then((run) => run.end());
  await expect(ending).rejects.toThrow(UsageError);
  expect(openFilesIn(logs.path)).toEqual([]);
});

describe('the watermark', () => {
  test.each([
    ['rotated files', ['app.log.2.gz', 'app.log.1', 'app.log']],
    ['a file a day', ['2024-01-30.csv.gz', '2024-01-31.csv', '2024-02-01.csv']],
  ])('follows the latest of %s, and makes none of the backlog late', async (_what, names) => {
    const logs = logFolder();
    for (const [index, name] of [...names.entries()].reverse()) {
      const text = tableFrom(index * 10, index * 10 + 10).slice(0, index === 2 ? undefined : -1);
      logs.write(name, name.endsWith('.gz') ? gzipSync(text) : text);
      utimesSync(logs.at(name), 1, 1);
    }
    const run = await follow(logs.at(), counting);
    logs.append(names[2], rowsFrom(30, 31));
    await run.has(3);
    expect(countsOf(await run.end())).toEqual([10, 10, 10, 1]);
  });

  test('waits for each of two logs, and the stall names the cure', async () => {
    const logs = logFolder({ 'a.csv': tableFrom(0, 5), 'b.csv': tableFrom(10, 25) });
    const clock = new ManualClock(0);
    const run = await follow(logs.at(), { ...counting, clock });
    await run.hasRead(20);
    clock.advanceTo(2000);
    expect((await run.run.explain()).text).toMatch(/a\.csv.*withIdleness/s);
    logs.append('a.csv', rowsFrom(5, 10));
    expect(countsOf(await run.end())).toEqual([10, 10, 5]);
  });

  test('waits for a file that has no record, and the stall says how to leave it out', async () => {
    const logs = logFolder({ 'a.csv': tableFrom(0, 25), README: 'hello world\n' });
    const run = await follow(logs.at(), counting);
    await run.hasRead(25);
    expect((await run.run.explain()).text).toMatch(/README.*withIdleness.*move it away/s);
    logs.rename('README', '_README');
    await run.has(2);
  });

  describe('with idleness, waits for the backlog of each log', () => {
    const idling = { ...counting, source: { watermarks: watermarks.withIdleness(1000) } };
    const begin = () => logFolder({ 'a.csv': tableFrom(0, 1), 'b.csv': tableFrom(1, 2) });
    const grow = (logs) => {
      for (const id of idsFrom(2, 40)) logs.append(id % 2 === 0 ? 'a.csv' : 'b.csv', rowsFrom(id, id + 1));
    };

    test('that was idle at the checkpoint', async () => {
      const [logs, clock] = [begin(), new ManualClock(0)];
      const first = await follow(logs.at(), { ...idling, clock, checkpointDir: logs.state });
      await first.hasRead(2);
      clock.advanceTo(2000);
      await first.run.flush();
      await first.suspend();
      grow(logs);
      const second = await follow(logs.at(), { ...idling, clock, checkpointDir: logs.state });
      expect(countsOf(await second.end())).toEqual([10, 10, 10, 10]);
    });

    test('that is idle, and grows together with another', async () => {
      const [logs, clock] = [begin(), new ManualClock(0)];
      const run = await follow(logs.at(), { ...idling, clock });
      await run.hasRead(2);
      clock.advanceTo(2000);
      await run.run.flush();
      grow(logs);
      expect(countsOf(await run.end())).toEqual([10, 10, 10, 10]);
    });

    test('after the process has stood still for longer than the timeout, and then lets a quiet one go', async () => {
      const logs = begin();
      const run = await follow(logs.at(), idling);
      await run.hasRead(2);
      grow(logs);
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1100);
      await run.run.flush();
      logs.append('b.csv', rowsFrom(40, 41));
      await run.has(4);
      expect(countsOf(await run.end())).toEqual([10, 10, 10, 10, 1]);
    });
  });

  test('is held by a log that appears, whose records behind it are late and whole', async () => {
    const logs = logFolder({ 'a.csv': tableFrom(0, 5000) });
    const build = (rows) => {
      const results = counting.build(rows);
      return results.union(results.lateRecords);
    };
    const run = await follow(logs.at(), { ...counting, build });
    await run.has(499);
    logs.write('b.csv', tableFrom(3, 4));
    await run.has(500);
    logs.append('a.csv', rowsFrom(5000, 5020));
    await run.hasRead(5021);
    logs.append('b.csv', rowsFrom(4995, 4996));
    const { out } = await run.end();
    expect(out.slice(499)).toMatchObject([{ record: { note: 'n3' } }, { count: 11 }, { count: 10 }, { count: 10 }]);
  });

  test('is not held by a log that has gone, which may come back, and the source outlives its files', async () => {
    const logs = logFolder({ 'a.csv': tableFrom(0, 1), 'b.csv': tableFrom(1, 2), 'c.csv': tableFrom(2, 11) });
    const options = { ...counting, checkpointDir: logs.state };
    const first = await follow(logs.at(), options);
    logs.remove('a.csv');
    logs.rename('b.csv', 'b.csv.1');
    await first.has(1);
    expect(await first.suspend()).toMatchObject({ out: [{ count: 10 }], warnings: [] });
    logs.remove('c.csv');
    const second = await follow(logs.at(), options);
    logs.write('b.csv', tableFrom(11, 21));
    await second.has(1);
    expect(countsOf(await second.end())).toEqual([10, 1]);
  });
});

test.each(['end', 'abort'])('%s leaves no descriptor, watcher or timer behind', async (how) => {
  const logs = logFolder({ 'app.log.1': tableFrom(0, 100_000), 'app.log': tableFrom(100_000, 100_001) });
  const others = () => process.getActiveResourcesInfo().filter((kind) => /FSEvent|Timeout/.test(kind)).length;
  const [before, requireNoLeaks] = [others(), watchForLeaks()];
  const { run, has } = await followWith(logs.at());
  await has(1);
  await run[how]();
  await requireNoLeaks();
  expect([openFilesIn(logs.path), others() <= before]).toEqual([[], true]);
});
