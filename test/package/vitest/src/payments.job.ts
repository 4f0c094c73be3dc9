import { defineJob, input, resource } from 'tidemark';
import { connect } from '@/rates';

export default defineJob(import.meta.url, ({ fixedRate }: { fixedRate?: number } = {}) => {
  const rates = resource(() => (fixedRate === undefined ? connect() : { rateOf: () => fixedRate }));
  const payments = input<{ amount: number; currency: string }>('payments');
  const euros = payments.map(({ amount, currency }) => amount * rates.value.rateOf(currency));
  return { inputs: { payments }, outputs: { euros } };
});
