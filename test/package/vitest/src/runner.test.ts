import { expect, test, vi } from 'vitest';

// Before the library is loaded, as in a setup file.
vi.useFakeTimers();
vi.mock('@/rates', () => ({ connect: async () => ({ rateOf: () => 3 }) }));
const { startTest } = await import('tidemark/testing');

test.each([1, 2])('under fake timers, a job runs after its module has been reset, round %i', async () => {
  vi.resetModules();
  await using test = await startTest((await import('@/visits.job')).default, { parallelism: 2 });
  await test.write('visits', { user: 'ada', at: 1 });
  await test.advanceTo('1m');
  expect((await test.run.explain()).text).not.toBe('');
  expect((await test.end()).outputs.counts).toEqual([{ key: 'ADA', start: 0, end: 1000, count: 1 }]);
});

test('a mock does not reach the workers', async () => {
  await expect(startTest((await import('@/payments.job')).default)).rejects.toThrow('the real service');
});
