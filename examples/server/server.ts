// POST /visits takes a JSON array of visits, GET /pages gives the latest windows, and GET /metrics the job's figures.
import { randomUUID } from 'node:crypto';
import { createServer, type IncomingMessage } from 'node:http';
import { json } from 'node:stream/consumers';
import { toPrometheus } from 'tidemark';
import job from './visits.job.js';

const KEPT_WINDOWS = 1000;
const MOST_BODY_BYTES = 1 << 20;

// One client's bad record must not end the run for all.
const run = await job.start({ params: { salt: randomUUID() }, onError: 'reject' });
const latest: unknown[] = [];

async function answer(request: IncomingMessage): Promise<[status: number, body: string]> {
  const route = `${request.method} ${request.url}`;
  if (route === 'GET /pages') return [200, JSON.stringify(latest)];
  if (route === 'GET /metrics') return [200, toPrometheus(run.stats())];
  if (route !== 'POST /visits') return [404, 'No such route.'];
  if (!(Number(request.headers['content-length']) <= MOST_BODY_BYTES))
    return [413, 'Send up to 1 MiB, with its length.'];
  const visits = await json(request).catch(() => undefined);
  if (!Array.isArray(visits)) return [400, 'Send a JSON array.'];
  // While the job is behind, this waits, and so does the client.
  await run.input('visits').writeAll(visits);
  return [202, ''];
}

const server = createServer(async (request, response) => {
  const [status, body] = await answer(request).catch((error: unknown) => [500, String(error)] as const);
  response.writeHead(status).end(body);
});
server.listen(Number(process.env.PORT ?? 8080), '127.0.0.1', () => console.log(JSON.stringify(server.address())));
process.once('SIGTERM', () => server.close(() => run.end()));

try {
  for await (const window of run.outputs.pages) if (latest.push(window) > KEPT_WINDOWS) latest.shift();
  console.log(`${(await run.finished).read} visits, ${latest.length} windows`);
} finally {
  server.close();
}
