// The example server's event-loop delay under a steady load, beside the same work done inline, and its CPU time when idle.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { scriptPath } from '../processes.js';
import type { ServerUsage } from '../server-probe.js';

const VISITS_PER_REQUEST = 250;
const REQUEST_EVERY_MS = 250;
const REQUESTS = { warmUp: 12, measured: 40 };
/** The last window closes within 12 s. The measured time is long, to hold its share of V8's tidying of idle heaps. */
const IDLE_MS = { settling: 13_000, measured: 30_000 };

async function measure(script: string, alsoIdle: boolean): Promise<{ loaded: ServerUsage; idle?: ServerUsage }> {
  const execArgv = ['--import', scriptPath('server-probe.js')];
  const folder = mkdtempSync(join(tmpdir(), 'tidemark-server-'));
  const server = fork(scriptPath(script), {
    execArgv,
    env: { ...process.env, PORT: '0', DATA_DIR: folder },
    silent: true,
  });
  const { port } = JSON.parse(String(await once(server.stdout ?? server, 'data')));
  const usage = async (watchesDelay: boolean): Promise<ServerUsage> => {
    server.send(watchesDelay);
    return (await once(server, 'message'))[0];
  };
  const load = async (requestCount: number): Promise<void> => {
    for (let request = 0; request < requestCount; request++) {
      const visits = Array.from({ length: VISITS_PER_REQUEST }, (_, visit) => ({
        address: `client ${visit}`,
        page: `/${visit % 20}`,
        at: Date.now(),
      }));
      const posted = fetch(`http://127.0.0.1:${port}/visits`, { method: 'POST', body: JSON.stringify(visits) });
      const [response] = await Promise.all([posted, sleep(REQUEST_EVERY_MS)]);
      if (!response.ok) throw new Error(`${script} answered ${response.status}: ${await response.text()}`);
    }
  };
  try {
    await load(REQUESTS.warmUp);
    await usage(true);
    await load(REQUESTS.measured);
    const loaded = await usage(false);
    if (!alsoIdle) return { loaded };
    await sleep(IDLE_MS.settling);
    await usage(false);
    await sleep(IDLE_MS.measured);
    return { loaded, idle: await usage(false) };
  } finally {
    server.kill('SIGKILL');
    await once(server, 'exit');
    rmSync(folder, { recursive: true });
  }
}

const ours = await measure('../examples/server/server.js', true);
const inline = await measure('peers/inline-server.js', false);
console.log(
  JSON.stringify({
    delayP99Ms: ours.loaded.delayP99Ms,
    inlineDelayP99Ms: inline.loaded.delayP99Ms,
    idleCoreShare: ours.idle?.coreShare,
  }),
);
