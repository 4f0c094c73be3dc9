const PRICES = new Map([
  ['tea', 3],
  ['cake', 4],
]);

export interface Connection {
  find(item: string): Promise<string>;
  end(): Promise<void>;
}

/** Stands in for a database, so that the example needs none. */
export async function connect(currency: string): Promise<Connection> {
  return { find: async (item) => `${PRICES.get(item)} ${currency}`, async end() {} };
}
