import { Admin, Producer, stringSerializers } from '@platformatic/kafka';

export interface Message {
  readonly value: string;
  readonly timeMs: number;
  readonly partition: number;
}

// The client needs this, and Node 20 lacks it.
Promise.withResolvers ??= <Value>(): PromiseWithResolvers<Value> => {
  let resolve: (value: Value | PromiseLike<Value>) => void = () => {};
  let reject: (reason: unknown) => void = () => {};
  const promise = new Promise<Value>((...settlers) => {
    [resolve, reject] = settlers;
  });
  return { promise, resolve, reject };
};

/** Creates a topic with these messages, which are kept however old their times are. */
export async function fillTopic(
  address: string,
  topic: string,
  partitions: number,
  messages: readonly Message[],
): Promise<void> {
  const client = { clientId: 'flink-sql-test', bootstrapBrokers: [address] };
  const admin = new Admin(client);
  const producer = new Producer({ ...client, serializers: stringSerializers, retries: 20, retryDelay: 100 });
  try {
    await admin.createTopics({
      topics: [topic],
      partitions,
      replicas: 1,
      configs: [{ name: 'retention.ms', value: '-1' }],
    });
    // One partition at a time, so that a retry while another has no leader yet repeats nothing.
    for (let partition = 0; partition < partitions; partition++) {
      const own = messages.filter((message) => message.partition === partition);
      const batch = own.map(({ value, timeMs }) => ({ topic, partition, value, timestamp: BigInt(timeMs) }));
      if (batch.length > 0) await producer.send({ messages: batch });
    }
  } finally {
    await Promise.all([admin.close(), producer.close()]);
  }
}
