/* Each row of the table of changes in docs/checkpoints.md, but for those that concern which operator is which. */

import { readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import job from '../jobs/deployed.mjs';
import { scratch } from '../support/cli.ts';
import { branch, rowAt, service } from '../support/deploys.ts';
import { untilInterrupted } from '../support/interrupted.mjs';
import { disorderedRows } from '../support/resumable.ts';
import { collect, sharedThreads } from '../support/threads.ts';

const threads = sharedThreads();
const ROWS = disorderedRows(7, 900).map((row, id) => ({ ...row, id }));
const [EARLY, LATER] = [ROWS.slice(0, 400), ROWS.slice(400)];
const countsIn = ({ out }) => out.map(({ start, count }) => [start, count]);

async function untilFirstResult(run) {
  while (run.stats().results === 0) await run.flush();
}

/** What a version gives for these rows if it is never stopped. */
const uninterrupted = (params, rows) =>
  collect(job, { threads, parallelism: 2, params }, (run) => run.input('rows').writeAll(rows));

describe('steps without state', () => {
  const versionWith = (steps) =>
    branch({ steps, window: 'sliding', aggregates: ['count', 'ids'], late: true }, { bound: 20 });

  test.each(['filter', 'map', 'flatMap', 'mapAsync', 'rebalance', 'partition', 'union'])(
    'a %s is added, and removed again',
    async (step) => {
      const { serve, finish } = service(threads);
      const parts = [
        await serve(versionWith([]), ROWS.slice(0, 300)),
        await serve(versionWith([step]), ROWS.slice(300, 600)),
        await finish(versionWith([]), ROWS.slice(600)),
      ];
      const whole = await uninterrupted(versionWith([]), ROWS);
      expect(parts.flatMap(({ out }) => out)).toEqual(whole.out);
      expect(parts.flatMap(({ late }) => late)).toEqual(whole.late);
      expect([parts[2].stats.read, parts[2].stats.operators[0].late]).toEqual([900, whole.late.length]);
      // The rows are more out of order than the bound allows, which is warned of whatever the steps.
      expect(parts[1].warnings.filter((warning) => !warning.includes('forBoundedOutOfOrderness'))).toEqual([]);
    },
  );

  test('a new step does not wait for a split that is idle or has ended', async () => {
    const { serve } = service(threads);
    await serve(branch({}, { splits: 3 }), async (run) => {
      await run.input('rows').split(0).write(rowAt(1));
      run.input('rows').split(1).markIdle();
      run.input('rows').split(2).end();
    });
    const after = await serve(branch({ steps: ['mapAsync'] }, { splits: 3 }), (run) =>
      run.input('rows').split(0).write(rowAt(150)),
    );
    expect(countsIn(after)).toEqual([[0, 1]]);
  });

  test('a split that has woken counts in every later run, also beside a branch that needs no watermarks', async () => {
    const { serve } = service(threads);
    const version = { splits: 2, branches: [{}, { steps: ['mapAsync'], isBare: true, to: 'all' }] };
    await serve(version, (run) => run.input('rows').split(1).markIdle());
    await serve(version, (run) => run.input('rows').split(1).write(rowAt(1)));
    expect((await serve(version, (run) => run.input('rows').split(0).write(rowAt(150)))).out).toEqual([]);
  });

  test('generators on the workers are added, and removed again', async () => {
    const { serve, finish } = service(threads);
    await serve(branch({}), [rowAt(1)]);
    await serve(branch({ steps: ['generators'] }), [rowAt(2)]);
    expect(countsIn(await finish(branch({}), [rowAt(3)]))).toEqual([[0, 3]]);
  });

  test('what a removed step has rejected still counts', async () => {
    const { serve, finish } = service(threads);
    await serve(branch({ steps: ['map'] }), [rowAt(1, { key: null }), rowAt(2)]);
    expect((await finish(branch({}), [rowAt(3)])).stats).toMatchObject({ read: 3, processed: 2, rejected: 1 });
  });
});

describe('another watermark strategy', () => {
  test('a longer bound never takes the watermark back, and a shorter one holds from the next record', async () => {
    const { serve } = service(threads);
    const withBound = (bound) => branch({ late: true }, { bound });
    await serve(withBound(0), [rowAt(1), rowAt(150)]);
    const longer = await serve(withBound(1000), [rowAt(2), rowAt(160), rowAt(250)]);
    expect([longer.out, longer.late]).toEqual([[], [{ record: rowAt(2), time: 2, watermark: 149 }]]);
    const shorter = await serve(withBound(0), [rowAt(251), rowAt(252)]);
    expect([countsIn(shorter), shorter.stats.operators[0].watermark]).toEqual([[[100, 2]], 251]);
  });

  // The rows of a file are summed up on their way, as long as they seem to be ahead of the watermark.
  test.each([[[]], [['map']]])(
    'in a file, a row behind the saved watermark is late under a longer bound (steps: %j)',
    async (steps) => {
      const times = Array.from({ length: 120_000 }, (_, row) => (row >> 4) - (row % 50 === 49 ? 300 : 0));
      const folder = scratch({ 'in.csv': `key,ts\n${times.map((ts) => `a,${ts}\n`).join('')}` });
      const withBound = (bound) => branch({ steps, late: true }, { bound, file: folder.file('in.csv') });
      await untilInterrupted(async () => {
        const { serve, finish } = service(threads);
        const first = await serve(withBound(0), untilFirstResult, { chunkBytes: 9000 });
        if (first.stats.read === times.length) return false;
        const second = await finish(withBound(100_000), [], { chunkBytes: 9000 });
        const watermarkMs = first.stats.operators[0].watermark;
        const late = times.slice(first.stats.read).filter((ts) => Math.floor(ts / 100) * 100 + 99 <= watermarkMs);
        expect(late.length).toBeGreaterThan(0);
        expect(second.late.map(({ record }) => Number(record.ts))).toEqual(late);
        const counted = [...first.out, ...second.out].reduce((sum, { count }) => sum + count, 0);
        expect(counted + second.stats.late).toBe(times.length);
        return true;
      });
    },
  );

  test.each([
    ['a guard', {}, { guard: { maxAhead: '5m' } }],
    ['fewer records between ticks', { ticks: 10 }, { ticks: 2 }],
    ["a generator of the user's", {}, { isCustom: true }],
    ['a built-in generator', { isCustom: true }, {}],
  ])('with %s, open windows go on and fire', async (_name, before, after) => {
    const { serve } = service(threads);
    await serve(before, [rowAt(1), rowAt(2), rowAt(3)]);
    expect(countsIn(await serve(after, [rowAt(4), rowAt(150), rowAt(151)]))).toEqual([[0, 4]]);
  });
});

describe.each(['tumbling', 'early', 'session'])('another allowed lateness, for %s windows', (window) => {
  const withLateness = (lateness) => branch({ window, lateness, late: true });
  const countsOf = ({ out, late }) => [out.map(({ count }) => count), late.map(({ time }) => time)];

  test('a longer one keeps the windows that are there, and brings no forgotten one back', async () => {
    const { serve } = service(threads);
    await serve(withLateness(100), [rowAt(90), rowAt(91), rowAt(190), rowAt(191), rowAt(280, { key: 'b' })]);
    await serve(withLateness(5000));
    const stragglers = [rowAt(900, { key: 'b' }), rowAt(92), rowAt(192)];
    expect(countsOf(await serve(withLateness(5000), stragglers))).toEqual([[1, 3], [92]]);
  });

  test('a shorter one fires nothing again, and forgets what is past it', async () => {
    const { serve } = service(threads);
    await serve(withLateness(500), [rowAt(90), rowAt(280)]);
    await serve(withLateness(0));
    const after = await serve(withLateness(0), [rowAt(281), rowAt(10), rowAt(2000)]);
    expect([countsOf(after), after.stats.operators[0].keys]).toEqual([[[2], [10]], 1]);
  });
});

describe.each(['tumbling', 'sliding', 'session', 'early', 'evicting', 'counted', 'lastHundred'])(
  'the aggregates of %s windows',
  (window) => {
    const versionWith = (...aggregates) => branch({ window, lateness: 100, aggregates }, { bound: 20 });
    const folds = window === 'session' ? ['merging', 'reduce'] : ['merging', 'reduce', 'fold'];
    /** Windows that fire together may come in another order once they no longer share slices. */
    const sorted = (results) =>
      results.toSorted((left, right) => left.key.localeCompare(right.key) || left.start - right.start);

    test('go on when they are reordered, renamed or removed', async () => {
      const { serve, finish } = service(threads);
      const before = versionWith(
        ...folds,
        'count',
        'sumOfIds',
        'kinds',
        'mean',
        'byFunction',
        'last',
        'median',
        'ids',
        'sum',
      );
      const after = versionWith('total=sum', 'ids', 'merging', 'p90', 'byFunction', 'mean', 'firing', 'kinds');
      const [first, second] = [await serve(before, EARLY), await finish(after, LATER)];
      expect(sorted(second.out)).toEqual(sorted((await uninterrupted(after, ROWS)).out.slice(first.out.length)));
      expect(second.warnings.join()).not.toContain('aggregate');
    });

    test.each([
      ['numbers', ['count', 'mean', 'max']],
      ['objects', ['kinds', 'last', 'median']],
      ["the user's own", folds],
    ])('that are added are null exactly where they lack a record: %s', async (_name, added) => {
      const { serve, finish } = service(threads);
      const rows = window === 'lastHundred' ? ROWS.map((row) => ({ ...row, key: 'hot' })) : ROWS;
      const [second, third] = [versionWith('ids', ...added), versionWith('sum', ...added, 'ids')];
      const parts = [
        await serve(versionWith('ids'), rows.slice(0, 400)),
        await serve(second, rows.slice(400, 410)),
        await serve(third, rows.slice(410, 420)),
        await finish(third, rows.slice(420)),
      ];
      const nullsIf = (isLacking, names) => Object.fromEntries(isLacking ? names.map((name) => [name, null]) : []);
      const expected = (await uninterrupted(third, rows)).out
        .slice(parts[0].out.length + parts[1].out.length)
        .map((result) => ({
          ...result,
          ...nullsIf(Math.min(...result.ids) < 400, added),
          ...nullsIf(Math.min(...result.ids) < 410, ['sum']),
        }));
      expect(new Set(expected.map((result) => result[added[0]] === null)).size).toBe(2);
      expect(sorted([...parts[2].out, ...parts[3].out])).toEqual(sorted(expected));
      expect(parts[1].warnings).toContain(
        `The aggregate "${added[0]}" of "window" is new, so it is null in each result that has records from before this run.`,
      );
    });
  },
);

test("a sliding window over a file loses no row once its aggregates could be summed up on the rows' way", async () => {
  const rowCount = 120_000;
  const folder = scratch({
    'in.csv': `key,ts,value\n${Array.from({ length: rowCount }, (_, row) => `a,${row >> 4},1\n`).join('')}`,
  });
  const versionWith = (...aggregates) => branch({ window: 'sliding', aggregates }, { file: folder.file('in.csv') });
  await untilInterrupted(async () => {
    const { serve, finish } = service(threads);
    const first = await serve(versionWith('count', 'reduce'), untilFirstResult, { chunkBytes: 9000 });
    if (first.stats.read === rowCount) return false;
    const second = await finish(versionWith('count'));
    expect([...first.out, ...second.out].reduce((sum, { count }) => sum + count, 0)).toBe(rowCount * 3);
    return true;
  });
});

test('a session with an evictor that is past a shorter allowed lateness takes no record in', async () => {
  const { serve, finish } = service(threads);
  await serve(branch({ window: 'evictingSession', lateness: 1000 }), [rowAt(10), rowAt(50, { key: 'b' })]);
  const { out } = await finish(branch({ window: 'evictingSession' }), [rowAt(35)]);
  expect(out.filter(({ key }) => key === 'a')).toEqual([{ key: 'a', start: 35, end: 65, count: 1 }]);
});

test.each([
  ['another field is a new one', 'sum', 'sumOfIds', [null, 150]],
  ['a function of another field is a new one', 'byFunction', 'idsByFunction', [null, 150]],
  ['another function of the same field goes on', 'byFunction', 'byOtherFunction', [4, 2]],
])('an aggregate that keeps its name and gets %s', async (_name, before, after, totals) => {
  const { serve, finish } = service(threads);
  await serve(branch({ aggregates: [`total=${before}`] }), [rowAt(5)]);
  const { out } = await finish(branch({ aggregates: [`total=${after}`] }), [rowAt(6), rowAt(150)]);
  expect(out.map(({ total }) => total)).toEqual(totals);
});

describe('new parts', () => {
  test('an output is added, and has whole late records from then on', async () => {
    const { serve, finish } = service(threads);
    await serve(branch({}), [rowAt(150)]);
    const after = await finish({ branches: [{ late: true }, { to: 'all', isBare: true }] }, [rowAt(1), rowAt(160)]);
    expect([countsIn(after), after.late[0].record, after.all.length]).toEqual([[[100, 2]], rowAt(1), 2]);
  });

  test('an operator starts empty, at the watermark of its input', async () => {
    const { serve, finish } = service(threads);
    await serve(branch({}), [rowAt(450)]);
    const after = await finish({ branches: [{ to: 'long', window: 'longer' }, {}] }, [rowAt(1), rowAt(460)]);
    expect([countsIn(after), countsIn({ out: after.long })]).toEqual([[[400, 2]], [[400, 1]]]);
    expect(after.warnings).toContain('The operator "window 1" has no state in the checkpoint, so it starts empty.');
  });

  test('a join keeps its records when a step is added to a side, or moves to the other', async () => {
    const { serve, finish } = service(threads);
    const join = { other: 'more', upper: 10 };
    await serve(branch({ ...join, steps: ['map'] }), [rowAt(1)]);
    const { out } = await finish(branch({ ...join, otherSteps: ['filter', 'map'] }), (run) =>
      run.input('more').write(rowAt(2)),
    );
    expect(out).toMatchObject([{ left: rowAt(1), right: rowAt(2) }]);
  });

  test('an operator is put before another', async () => {
    const { serve, finish } = service(threads);
    await serve(branch({ process: 'counting' }), [rowAt(1)]);
    const after = await finish(branch({ steps: ['passOn'], process: 'counting' }), [rowAt(2)]);
    expect(after.out).toEqual([{ key: 'a', count: 2 }]);
  });

  test('the first window of a job fires, although a split has ended before it was there', async () => {
    const { serve, finish } = service(threads);
    await serve(branch({ steps: ['rebalance'], isBare: true }, { splits: 2 }), (run) =>
      run.input('rows').split(1).end(),
    );
    const after = await finish(branch({ steps: ['rebalance'] }, { splits: 2 }), (run) =>
      run.input('rows').split(0).write(rowAt(1)),
    );
    expect(countsIn(after)).toEqual([[0, 1]]);
  });

  test('an input is added to a window, and holds its watermark', async () => {
    const { serve } = service(threads);
    await serve(branch({}), [rowAt(1)]);
    const both = branch({ from: ['more', 'rows'] });
    expect((await serve(both, [rowAt(150)])).out).toEqual([]);
    expect(countsIn(await serve(both, (run) => run.input('more').writeAll([rowAt(2), rowAt(150)])))).toEqual([[0, 2]]);
  });
});

describe('state that has no place', () => {
  const join = { other: 'more', upper: 10 };

  test.each([
    [{}, branch({ key: 'id' }), '"window", whose key was "key" and is now "id"'],
    [{}, branch({ key: 'byFunction' }), '"window", whose key was "key" and is now a function'],
    ...[{}, { name: 'a' }, { process: 'counting' }].map((operator) => [
      { ...operator, key: 'byFunction' },
      branch({ ...operator, key: 'idByFunction' }),
      'whose key was a function of "key" and is now a function of "id"',
    ]),
    [{ key: 'byFunction' }, branch({ key: 'keyAndId' }), 'and is now a function of "id" and "key"'],
    [{ key: 'constant' }, branch({ key: 'byFunction' }), 'whose key was a function of no field and'],
    [{ key: 'userId' }, branch({ key: 'userName' }), 'of "user.id" and is now a function of "user.name"'],
    ...[join, { other: 'more' }].map((operator) => [
      { ...operator, otherKey: 'byFunction' },
      branch({ ...operator, otherKey: 'idByFunction' }),
      'whose right key was a function of "key" and is now a function of "id"',
    ]),
    [{}, branch({ window: 'longer' }), '"window", whose window was tumbling(100ms) and is now tumbling(200ms)'],
    [{}, branch({ window: 'early' }), '"window", whose trigger was default and is now continuous(1s)'],
    [
      {},
      branch({ window: 'evicting' }),
      'and is now sliding(300ms, 100ms), and whose evictor was none and is now count(4)',
    ],
    [{}, branch({}, { time: 'id' }), '"rows", whose time was "ts" and is now "id"'],
    [{}, branch({ isBare: true }), 'the operator "window" has gone'],
    [{}, branch({ from: ['more'] }), 'the input "rows" has gone'],
    [{ name: 'a' }, branch({ name: 'a', process: 'counting' }), '"a", whose kind was window and is now process'],
    [{ name: 'a' }, branch({ name: 'b' }), 'the operator "a" has gone (new in this job: "b")'],
    [{ process: 'counting' }, branch({ process: 'listing', to: 'other' }), 'in doubt whether the state of "process"'],
    [{}, branch({ isWhole: true }), 'whose windows kept only aggregates and now hand their records to a function'],
    [{ steps: ['retimed'] }, branch({ steps: ['retimedById'] }), '"window", whose time was "ts" and is now "id"'],
    [
      join,
      branch({ ...join, from: ['more', 'third'], other: 'rows', otherSteps: ['map'] }),
      'sides have changed places',
    ],
    [
      { ...join, other: 'rows', steps: ['sales'], otherSteps: ['refunds'] },
      branch({ ...join, other: 'rows', steps: ['map', 'refunds'], otherSteps: ['sales'] }),
      'sides have changed places',
    ],
    ...[join, {}].flatMap((operator) =>
      [
        ['salesOutput', 'refundsOutput'],
        ['passOnAsA', 'passOnAsB'],
      ].map(([one, other]) => [
        { ...operator, name: 'pairs', other: 'rows', steps: [one], otherSteps: [other] },
        branch({ ...operator, name: 'pairs', other: 'rows', steps: [other], otherSteps: [one] }),
        '"pairs", whose left and right sides have changed places',
      ]),
    ),
    [{ name: 'a' }, branch({ name: 'a', other: 'more' }), '"a", whose number of sides was 1 and is now 2'],
    [{ name: 'a' }, branch({ to: 'other' }), 'whose name was "a" and is now not set, and whose output was "out"'],
    [{}, branch({ name: 'a', to: 'other' }), 'whose name was not set and is now "a", and it is in doubt'],
    [{}, branch({ steps: ['filter'], to: 'other' }), 'and whose earlier steps have changed, and it is in doubt'],
    [
      { process: 'counting' },
      { branches: [{ process: 'listing' }, { process: 'counting', to: 'other' }] },
      'in doubt whether the state of "process" belongs to what is now "process 1" or "process 2"',
    ],
    [join, branch({ ...join, upper: 20 }), '"join", whose interval was -10ms to 10ms and is now -20ms to 20ms'],
    [
      join,
      branch({ ...join, from: ['more'], other: 'rows' }),
      '"join", whose left and right sides have changed places',
    ],
    [{ other: 'more' }, branch({ other: 'more', otherKey: 'id' }), 'key was "key" and "key" and is now "key" and "id"'],
  ])('from %j to %j is refused, and the folder stays as it is', async (before, after, reason) => {
    const { serve, checkpointDir } = service(threads);
    await serve(branch(before), [rowAt(1, { kind: 'sales' })]);
    const names = readdirSync(checkpointDir);
    await expect(serve(after)).rejects.toMatchObject({ name: 'UsageError', message: expect.stringContaining(reason) });
    expect(readdirSync(checkpointDir)).toEqual(names);
  });

  test('is dropped only if the option names it, and the rest goes on', async () => {
    const { serve, finish } = service(threads);
    const versionWith = (window) => ({ branches: [{ name: 'kept' }, { name: 'changed', to: 'other', window }] });
    await serve(versionWith('sliding'), [rowAt(1)]);
    await expect(serve(versionWith('longer'), [], { dropState: ['kept'] })).rejects.toThrow(
      'go on without that state: dropState: ["changed"].',
    );
    const options = { dropState: ['kept', 'changed'] };
    expect((await serve(versionWith('longer'), [rowAt(2)], options)).warnings[0]).toContain(
      'The state of "changed" is dropped',
    );
    const after = await finish(versionWith('longer'), [rowAt(3)], options);
    expect([countsIn(after), countsIn({ out: after.other })]).toEqual([[[0, 3]], [[0, 2]]]);
  });

  test('an input that is dropped no longer holds the watermark', async () => {
    const { serve } = service(threads);
    await serve(branch({ from: ['more', 'rows'] }), [rowAt(1), rowAt(150)]);
    expect(countsIn(await serve(branch({}), [rowAt(151)], { dropState: ['more'] }))).toEqual([[0, 1]]);
  });

  test('a split can be dropped, unless it is the last that is open', async () => {
    const { serve } = service(threads);
    await serve({ splits: 4 }, async (run) => {
      await run
        .input('rows')
        .split(2)
        .writeAll([rowAt(1), rowAt(150)]);
      for (const split of [0, 1]) run.input('rows').split(split).end();
    });
    await expect(serve({ splits: 3 })).rejects.toThrow('go on without it: dropState: ["rows[3]"]');
    const options = { dropState: ['rows[2]', 'rows[3]'] };
    await expect(serve({ splits: 2 }, [], options)).rejects.toThrow('rows[2] has gone');
    expect(
      countsIn(await serve({ splits: 3 }, (run) => run.input('rows').split(2).write(rowAt(151)), options)),
    ).toEqual([[0, 1]]);
  });

  test('state that cannot be stored is named with its key', async () => {
    await expect(service(threads).serve(branch({ process: 'unstorable' }), [rowAt(1)])).rejects.toThrow(
      'the state of "process" for the key "a": its field user.greet is a function',
    );
  });

  test('the last open input of an operator cannot be dropped', async () => {
    const { serve } = service(threads);
    await serve(branch({ from: ['more', 'rows'] }), (run) => run.input('rows').end());
    await expect(serve(branch({}), [], { dropState: ['more'] })).rejects.toThrow('would never fire');
  });

  test('a job that has finished takes no change, since it would read nothing', async () => {
    const { finish } = service(threads);
    await finish(branch({}), [rowAt(1)]);
    await expect(finish(branch({ aggregates: ['count', 'sum'] }))).rejects.toThrow(
      'whose aggregate "sum" was not set and is now sum of "value". That job has finished',
    );
  });

  test.each([
    ['byFunction', 'byOtherFunction'],
    ['byFunction', 'byHelper'],
    ['userId', 'unpackedUserId'],
  ])('a key function that may give the same keys goes on, with a warning: %s to %s', async (before, after) => {
    const { serve, finish } = service(threads);
    await serve(branch({ key: before }), [rowAt(1)]);
    expect((await serve(branch({ key: before }))).warnings).toEqual([]);
    const last = await finish(branch({ key: after }), [rowAt(2)]);
    expect([countsIn(last), last.warnings]).toEqual([
      [[0, 2]],
      [expect.stringContaining('key function of "window" has changed')],
    ]);
  });

  test('the option is a list of names', async () => {
    await expect(service(threads).serve({}, [], { dropState: true })).rejects.toThrow(
      'dropState must be a list of names',
    );
  });
});
