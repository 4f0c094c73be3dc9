// Counts the visits to each page in windows, and goes on after a deploy or a crash. docs/embedding.md lists its routes.
import { randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer, type IncomingMessage } from 'node:http';
import { join } from 'node:path';
import { toPrometheus } from 'tidemark';
import { Refusal, ruleOf, visitsOf } from './requests.ts';
import { ResultStore } from './store.ts';
import job from './visits.job.ts';

const { HOST = '127.0.0.1', PORT = '8080', DATA_DIR = 'data', WINDOW_SECONDS = '10' } = process.env;
/** How long clients may still wait for their answers when the service stops. */
const DRAIN_MS = 10_000;

/** It outlives the process, or a visitor would count twice in a window that is open during a deploy. */
function saltIn(path: string): string {
  if (!existsSync(path)) writeFileSync(path, randomUUID(), { mode: 0o600, flush: true });
  return readFileSync(path, 'utf8');
}

mkdirSync(DATA_DIR, { recursive: true });
const store = await ResultStore.open(join(DATA_DIR, 'results.jsonl'));
const run = await job.start({
  params: { salt: saltIn(join(DATA_DIR, 'salt')), windowMs: Number(WINDOW_SECONDS) * 1000 },
  checkpointDir: join(DATA_DIR, 'checkpoints'),
  checkpointInterval: '1s',
  onError: 'reject', // one client's bad record must not end the run for all
});
run.on('warning', console.warn);
const openWindows = new Map<string, unknown>();

/** Every output has a reader, since no checkpoint is taken while results lie unread. */
const readers = [
  async function storeClosedWindows(): Promise<void> {
    for await (const batch of run.outputs.closed.committedBatches(store.lastId)) await store.add(batch);
  },
  async function followOpenWindows(): Promise<void> {
    for await (const { firing, ...window } of run.outputs.windows) {
      const id = `${window.start} ${window.key}`;
      if (firing === 'early') openWindows.set(id, window);
      else openWindows.delete(id);
    }
  },
  async function logLateVisits(): Promise<void> {
    for await (const { record } of run.outputs.late) console.warn('A visit came too late:', JSON.stringify(record));
  },
  async function logRejections(): Promise<void> {
    for await (const { reason } of run.rejected) console.warn('A record was rejected:', reason);
  },
];

type Answer = [status: number, body: string, type?: string];

const asJson = (value: unknown): Answer => [200, JSON.stringify(value), 'application/json'];

const routes: Record<string, (request: IncomingMessage) => Answer | Promise<Answer>> = {
  async 'POST /visits'(request) {
    // While the job is behind, this waits, and so does the client.
    await run.input('visits').writeAll(await visitsOf(request));
    return [202, ''];
  },
  async 'POST /rules'(request) {
    await run.input('rules').write(await ruleOf(request));
    // Once the client has its answer, not even a crash loses the rule.
    await run.checkpoint();
    return [204, ''];
  },
  'GET /pages': () => asJson(store.latest),
  'GET /pages/open': () => asJson([...openWindows.values()]),
  'GET /metrics': () => [200, toPrometheus(run.stats()), 'text/plain; version=0.0.4'],
  'GET /health'() {
    const { state } = run.stats();
    return [state === 'running' ? 200 : 503, state];
  },
};

async function answer(request: IncomingMessage): Promise<Answer> {
  try {
    return (await routes[`${request.method} ${request.url?.split('?')[0]}`]?.(request)) ?? [404, 'No such route.'];
  } catch (error) {
    if (error instanceof Refusal) return [error.status, error.message];
    console.error(error);
    return [503, 'The job has not taken that. Try again.'];
  }
}

/** A request goes on being written to the job even if its client has gone. */
const underWay = new Set<Promise<Answer>>();

const server = createServer(async (request, response) => {
  const answering = answer(request);
  underWay.add(answering);
  const [status, body, type = 'text/plain'] = await answering;
  underWay.delete(answering);
  response.writeHead(status, { 'content-type': type, ...(!server.listening && { connection: 'close' }) }).end(body);
});

/** `end()` would fire the open windows with half of their visits. `suspend()` leaves them to the next process. */
function stop(): void {
  if (!server.listening) return;
  server.close(async () => {
    await Promise.all(underWay);
    await run.suspend().catch((error: unknown) => run.abort(error));
  });
  setTimeout(() => server.closeAllConnections(), DRAIN_MS).unref();
}

server.on('error', (error) => run.abort(error));
server.listen(Number(PORT), HOST, () => {
  process.on('SIGTERM', stop).on('SIGINT', stop);
  console.log(JSON.stringify(server.address()));
});

try {
  await Promise.all([run.finished, ...readers.map((read) => read())]);
  console.log(`Suspended after ${run.stats().read} records.`);
} finally {
  // An error ends the process, and the next one goes on from the last checkpoint.
  await run.abort();
  await store.close();
}
