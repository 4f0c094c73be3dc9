import { startTest } from 'tidemark/testing';
import { expect, test } from 'vitest';
import job from '@/payments.job';

test('payments are converted', async () => {
  await using test = await startTest(job, { params: { fixedRate: 2 } });
  const { outputs } = await test.write('payments', { amount: 5, currency: 'GBP' });
  expect(outputs.euros).toEqual([10]);
});
