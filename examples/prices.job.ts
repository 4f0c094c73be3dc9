import { defineJob, input, resource } from 'tidemark';
import { connect } from './price-list.ts';

export default defineJob(import.meta.url, ({ currency }: { currency: string }) => {
  const prices = resource(
    () => connect(currency),
    (connection) => connection.end(),
  );
  const priced = input<string>('items').mapAsync(async (item) => `${item}: ${await prices.value.find(item)}`, {
    concurrency: 32,
    timeout: '5s',
  });
  return { priced };
});
