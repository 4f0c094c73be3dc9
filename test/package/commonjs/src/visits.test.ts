import { startTest } from 'tidemark/testing';
import job from './visits.job';

test('a later visit closes the window', async () => {
  await using test = await startTest(job, { parallelism: 2 });
  const { outputs } = await test.write('visits', { user: 'ada', at: 1 }, { user: 'bob', at: 1_000 });
  expect(outputs.counts).toEqual([{ key: 'ADA', start: 0, end: 1_000, count: 1 }]);
});
