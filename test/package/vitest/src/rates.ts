export async function connect(): Promise<{ rateOf(currency: string): number }> {
  throw new Error('A test must not reach the real service.');
}
