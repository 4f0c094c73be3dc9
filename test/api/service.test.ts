// The example service, driven over loopback as its clients and its supervisor would.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, cpSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { scratch } from '../support/cli.js';

/** Windows are so long that the clock closes one only if a visit has come in its last second. */
const HOUR_MS = 3_600_000;
const PATIENCE = { timeout: 60_000 };

const visit = (page, address, at) => ({ page, address, at });
const windowOf = (key, hour, fields) => ({ key, start: hour * HOUR_MS, end: (hour + 1) * HOUR_MS, ...fields });

function copyOfService() {
  const folder = scratch({ 'package.json': '{ "type": "module" }' });
  cpSync('examples/server', folder.path, { recursive: true });
  mkdirSync(folder.file('node_modules'));
  symlinkSync(resolve('.'), folder.file('node_modules/tidemark'));
  return folder;
}

function launch(folder) {
  const child = spawn(process.execPath, [resolve('node_modules/jiti/lib/jiti-cli.mjs'), 'server.ts'], {
    cwd: folder.path,
    env: { ...process.env, PORT: '0', WINDOW_SECONDS: String(HOUR_MS / 1000) },
  });
  onTestFinished(() => void child.kill('SIGKILL'));
  let errors = '';
  child.stderr.on('data', (text) => {
    errors += text;
  });
  return { child, exit: once(child, 'close').then(([status]) => ({ status, errors })) };
}

async function start(folder) {
  const { child, exit } = launch(folder);
  const failure = exit.then(({ errors }) => Promise.reject(new Error(errors)));
  const { port } = JSON.parse(await Promise.race([once(child.stdout, 'data'), failure]));
  const get = (path, init) => fetch(`http://127.0.0.1:${port}${path}`, init);
  return {
    get,
    read: async (path) => (await get(path)).json(),
    post: async (path, body) => (await get(path, { method: 'POST', body: JSON.stringify(body) })).status,
    stop(signal) {
      child.kill(signal);
      return exit;
    },
  };
}

const storedIn = (folder) => folder.lines('data/results.jsonl').flatMap(({ records }) => records);

test('through a deploy with a changed job, every result is stored once, and whole', async () => {
  const folder = copyOfService();
  const first = await start(folder);
  expect(await first.post('/visits', [visit('/', 'a', 1), visit('/', 'b', 2), visit('/admin', 'a', 3)])).toBe(202);
  expect(await first.post('/rules', { page: '/admin', isIgnored: true })).toBe(204);
  expect(await first.post('/visits', [visit('/admin', 'a', 4), visit('/', 'a', HOUR_MS + 5000)])).toBe(202);
  const closed = [windowOf('/', 0, { visits: 2, visitors: 2 }), windowOf('/admin', 0, { visits: 1, visitors: 1 })];
  await expect.poll(() => first.read('/pages/open'), PATIENCE).toEqual([windowOf('/', 1, { visits: 1, visitors: 1 })]);
  expect(await first.post('/visits', [visit('/', 'b', HOUR_MS + 6000)])).toBe(202);
  expect(await first.stop('SIGTERM')).toEqual({ status: 0, errors: '' });
  expect(storedIn(folder)).toEqual(closed);

  const changed = folder.text('visits.job.ts').replace('{ count,', '{ max, count,');
  writeFileSync(
    folder.file('visits.job.ts'),
    changed.replace('{ visits: count(),', "{ lastAt: max('at'), visits: count(),"),
  );
  const second = await start(folder);
  expect(await second.read('/pages')).toEqual(closed);
  await expect.poll(() => second.read('/pages/open'), PATIENCE).toMatchObject([{ visits: 2 }]);
  const lastAt = 3 * HOUR_MS - 1;
  await second.post('/visits', [
    visit('/', 'a', HOUR_MS + 7000),
    visit('/admin', 'a', lastAt),
    visit('/', 'c', lastAt),
  ]);
  const all = [
    ...closed,
    windowOf('/', 1, { lastAt: null, visits: 3, visitors: 2 }),
    // No later visit comes to close this one.
    windowOf('/', 2, { lastAt, visits: 1, visitors: 1 }),
  ];
  await expect.poll(() => second.read('/pages'), PATIENCE).toEqual(all);
  expect(await second.read('/pages/open')).toEqual([]);
  expect(await second.stop('SIGINT')).toMatchObject({ status: 0 });
  expect(storedIn(folder)).toEqual(all);
});

test('after a crash that has torn the last line, the rules hold and no result is repeated', async () => {
  const folder = copyOfService();
  const first = await start(folder);
  await first.post('/visits', [visit('/', 'a', 1), visit('/', 'a', HOUR_MS + 5000)]);
  await first.post('/rules', { page: '/admin', isIgnored: true });
  await expect.poll(() => first.read('/pages'), PATIENCE).toHaveLength(1);
  await first.stop('SIGKILL');
  appendFileSync(folder.file('data/results.jsonl'), '{"id":2,"reco');

  const second = await start(folder);
  await second.post('/visits', [visit('/admin', 'a', HOUR_MS + 6000), visit('/', 'a', 2 * HOUR_MS + 5000)]);
  await second.stop('SIGTERM');
  expect(storedIn(folder)).toEqual([0, 1].map((hour) => windowOf('/', hour, { visits: 1, visitors: 1 })));
});

test('a request whose client has gone is still counted whole when the service stops', async () => {
  const folder = copyOfService();
  const service = await start(folder);
  const body = JSON.stringify(Array.from({ length: 9000 }, () => visit('/', 'a', 1)));
  const leaving = new AbortController();
  for (let request = 0; request < 3; request++)
    service.get('/visits', { method: 'POST', body, signal: leaving.signal }).catch(() => {});
  const readCount = async (running) =>
    Number(/^tidemark_records_read_total (\d+)/m.exec(await (await running.get('/metrics')).text())[1]);
  await expect.poll(() => readCount(service), PATIENCE).toBeGreaterThan(0);
  leaving.abort();
  await service.stop('SIGTERM');
  expect((await readCount(await start(folder))) % 9000).toBe(0);
});

test('it refuses wrong requests and a second process, and tells of its health', async () => {
  const folder = copyOfService();
  const service = await start(folder);
  expect((await service.get('/visits', { method: 'POST', body: 'not JSON' })).status).toBe(400);
  expect(await service.post('/visits', [visit('/', 'a', 1), visit('/', null, 2)])).toBe(400);
  expect(await service.post('/rules', { page: '/' })).toBe(400);
  expect(await service.post('/other', [])).toBe(404);
  expect(await launch(folder).exit).toMatchObject({ status: 1, errors: expect.stringContaining('is in use') });

  expect(await service.post('/visits', [visit('/', 'a', Date.now() + HOUR_MS)])).toBe(400);
  expect(await service.post('/visits', [visit('/', 'a', 2 * HOUR_MS), visit('/', 'a', 1)])).toBe(202);
  const metrics = async () => (await service.get('/metrics')).text();
  await expect.poll(metrics, PATIENCE).toContain('tidemark_checkpoint_duration_seconds ');
  await expect.poll(metrics, PATIENCE).toContain('tidemark_operator_late_total{operator="pages"} 1\n');
  expect(await metrics()).toContain('tidemark_records_read_total 2\n');
  expect(await (await service.get('/health')).text()).toBe('running');
  expect(await service.stop('SIGTERM')).toMatchObject({ status: 0, errors: expect.stringContaining('came too late') });
});
