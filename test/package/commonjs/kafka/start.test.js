// Always fails, since its broker only hangs up. The error tells how far the start has come.
const { once } = require('node:events');
const { createServer } = require('node:net');
const { defineJob, read } = require('tidemark');

test('a job starts on a topic', async () => {
  const broker = createServer((socket) => socket.destroy()).unref();
  await once(broker.listen(0, '127.0.0.1'), 'listening');
  await defineJob(() => ({ out: read(`kafka://127.0.0.1:${broker.address().port}/clicks`) })).start({ parallelism: 1 });
});
