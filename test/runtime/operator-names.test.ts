/* Which operator of a changed job gets which state. */

import { toPrometheus } from 'tidemark';
import { describe, expect, test } from 'vitest';
import job from '../jobs/deployed.mjs';
import { branch, rowAt, service } from '../support/deploys.ts';
import { sharedThreads } from '../support/threads.ts';

const threads = sharedThreads();
const SALES_AND_REFUNDS = [rowAt(1, { kind: 'sales', value: 100 }), rowAt(2, { kind: 'refunds', value: 3 })];
const ANOTHER_SALE = [rowAt(3, { kind: 'sales', value: 10 })];
const versionOf = (kinds, branchOf) => ({
  branches: kinds.map((kind) => ({ aggregates: ['sum'], ...branchOf(kind) })),
});
const sumsOf = ({ stats, warnings, rejected, ...outputs }) =>
  Object.fromEntries(
    Object.entries(outputs).flatMap(([name, results]) => results.map(({ only = name, sum }) => [only, sum])),
  );

describe('two like branches', () => {
  test.each([
    ['names', (kind) => ({ only: kind, name: kind })],
    ['outputs', (kind) => ({ only: kind, to: kind })],
    ['the code of their filters', (kind) => ({ steps: [kind], only: kind })],
    ['side outputs', (kind) => ({ steps: [`${kind}Output`], only: kind })],
    ['named inputs', (kind) => ({ steps: [kind === 'sales' ? 'passOnAsA' : 'passOnAsB'], only: kind })],
    ['keys', (kind) => ({ only: kind, key: kind === 'sales' ? 'key' : 'value' })],
  ])('that change places keep their state by their %s', async (_name, branchOf) => {
    const { serve, finish } = service(threads);
    await serve(versionOf(['sales', 'refunds'], branchOf), SALES_AND_REFUNDS);
    expect(sumsOf(await finish(versionOf(['refunds', 'sales'], branchOf), ANOTHER_SALE))).toEqual({
      sales: 110,
      refunds: 3,
    });
  });

  test('that change places keep their state by their filters, although both gain a step', async () => {
    const { serve, finish } = service(threads);
    const withSteps =
      (...steps) =>
      (only) => ({ steps: [...steps, only], only });
    await serve(versionOf(['sales', 'refunds'], withSteps()), SALES_AND_REFUNDS);
    const after = await finish(versionOf(['refunds', 'sales'], withSteps('map')), ANOTHER_SALE);
    expect(sumsOf(after)).toEqual({ sales: 110, refunds: 3 });
  });

  test('without names get a warning from the first run on, and keep their state while their order stays', async () => {
    const { serve, finish } = service(threads);
    const twins = versionOf(['sales', 'refunds'], (only) => ({ only }));
    const parts = [await serve(twins, SALES_AND_REFUNDS), await finish(twins, ANOTHER_SALE)];
    for (const { warnings } of parts)
      expect(warnings).toEqual([expect.stringMatching(/"window 1" and "window 2" are so alike.*name/)]);
    expect(sumsOf(parts[1])).toEqual({ sales: 110, refunds: 3 });
  });

  test('can be given names, and then change places', async () => {
    const { serve, finish } = service(threads);
    const named = (only) => ({ only, name: only });
    await serve(
      versionOf(['sales', 'refunds'], (only) => ({ only })),
      SALES_AND_REFUNDS,
    );
    expect((await serve(versionOf(['sales', 'refunds'], named))).warnings).toEqual([
      expect.stringContaining('in the order of the job'),
    ]);
    const after = await finish(versionOf(['refunds', 'sales'], named), ANOTHER_SALE);
    expect([sumsOf(after), after.warnings]).toEqual([{ sales: 110, refunds: 3 }, []]);
  });

  test.each([
    [
      'a twin is added',
      versionOf(['sales'], (only) => ({ only })),
      versionOf(['refunds', 'sales'], (only) => ({ only })),
    ],
    [
      'a twin is removed',
      versionOf(['sales', 'refunds'], (only) => ({ only })),
      versionOf(['refunds'], (only) => ({ only })),
    ],
    [
      'their outputs and their filters disagree',
      versionOf(['sales', 'refunds'], (kind) => ({ steps: [kind], to: kind })),
      versionOf(['sales', 'refunds'], (kind) => ({ steps: [kind], to: kind === 'sales' ? 'refunds' : 'sales' })),
    ],
    ...['key', 'byFunction'].map((key) => [
      `they exchange their windows (keyed by ${key})`,
      versionOf(['sales', 'refunds'], (only) => ({
        key,
        only,
        to: only,
        window: only === 'sales' ? 'tumbling' : 'longer',
      })),
      versionOf(['sales', 'refunds'], (only) => ({
        key,
        only,
        to: only,
        window: only === 'sales' ? 'longer' : 'tumbling',
      })),
    ]),
    [
      'one is replaced',
      versionOf(['sales', 'refunds'], (only) => ({ only, to: only })),
      versionOf(['sales', 'returns'], (only) => ({ only, to: only })),
    ],
  ])('are refused if %s', async (_name, before, after) => {
    const { serve } = service(threads);
    await serve(before, SALES_AND_REFUNDS);
    await expect(serve(after)).rejects.toThrow(
      /in doubt whether the state of "window ?\d?" belongs to .* a name for each operator/,
    );
  });

  test('a like branch to a new output starts empty', async () => {
    const { serve, finish } = service(threads);
    const branchOf = (only) => ({ only, to: only });
    await serve(versionOf(['sales'], branchOf), SALES_AND_REFUNDS);
    expect(sumsOf(await finish(versionOf(['refunds', 'sales'], branchOf), ANOTHER_SALE))).toEqual({ sales: 110 });
  });
});

test.each([
  ['aggregates', [{ aggregates: ['count'] }, { aggregates: ['ids'] }]],
  ['functions', [{ process: 'counting' }, { process: 'listing' }]],
])('operators with other %s get no warning, and keep their state in any order', async (_name, branches) => {
  const { serve, finish } = service(threads);
  const { warnings } = await serve({ branches }, [rowAt(1)]);
  const { out } = await finish({ branches: branches.toReversed() }, [rowAt(2)]);
  expect([warnings, Object.assign({}, ...out)]).toMatchObject([[], { count: 2, ids: [1, 2] }]);
});

test.each([
  ['its output is renamed', {}, { to: 'other' }],
  ['it is given a name', {}, { name: 'a' }],
  ['it loses its name', { name: 'a' }, {}],
  ['it has a name, and all around it changes', { name: 'a' }, { name: 'a', to: 'other', steps: ['passOn', 'map'] }],
])('an operator keeps its state if %s', async (_name, before, after) => {
  const { serve, finish } = service(threads);
  await serve(branch(before), [rowAt(1)]);
  expect((await finish(branch(after), [rowAt(2)]))[after.to ?? 'out']).toMatchObject([{ count: 2 }]);
});

test.each([
  ['output was "out" and is now "other"', {}, { to: 'other' }],
  ['name was "a" and is now not set', { name: 'a' }, {}],
])('an operator whose %s may be another, so it gets a warning and can be dropped', async (change, before, after) => {
  const outcomeWith = async (dropState) => {
    const { serve, finish } = service(threads);
    await serve(branch(before), [rowAt(1)]);
    const { warnings, [after.to ?? 'out']: results } = await finish(branch(after), [rowAt(2)], { dropState });
    return [results[0].count, warnings[0]];
  };
  expect(await outcomeWith([])).toEqual([2, expect.stringContaining(`keeps its state, although its ${change}`)]);
  expect(await outcomeWith([before.name ?? 'window'])).toEqual([1, expect.stringContaining('is dropped, as asked')]);
});

describe('a name', () => {
  test.each([{}, { process: 'counting' }, { other: 'more', upper: 5 }, { other: 'more' }])(
    'shows in statistics, metrics and explanations: %j',
    async (settings) => {
      await using run = await job.start({ threads, parallelism: 1, params: branch({ ...settings, name: 'visits' }) });
      expect(run.stats().operators).toMatchObject([{ name: 'visits' }]);
      expect(toPrometheus(run.stats())).toContain('tidemark_operator_keys{operator="visits"} 0');
      expect((await run.explain()).text).toContain('visits');
    },
  );

  test('shows in the explanation of a window that waits, also in a job of one operator', async () => {
    await using run = await job.start({ threads, parallelism: 1, params: branch({ name: 'visits' }) });
    await run.input('rows').write(rowAt(1));
    await run.flush();
    expect((await run.explain()).text).toMatch(/Window .* of "visits"/);
  });

  test.each([
    [[{ name: 'a' }, { name: 'a' }], 'two operators named "a"'],
    [[{ name: 'window 2' }, {}], 'two operators named "window 2"'],
    [[{ name: ' ' }], "An operator's name must be text"],
  ])('is refused in %j', async (branches, message) => {
    await expect(job.start({ threads, params: { branches } })).rejects.toThrow(message);
  });
});
