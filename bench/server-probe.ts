// Loaded ahead of a server. It answers each message with what the process has used since the one before.
import { createHistogram } from 'node:perf_hooks';
import { isMainThread } from 'node:worker_threads';

export interface ServerUsage {
  readonly delayP99Ms: number;
  readonly coreShare: number;
}

if (isMainThread) {
  const delaysUs = createHistogram();
  let since = { ms: performance.now(), usage: process.cpuUsage() };
  let timer: NodeJS.Timeout | undefined;
  let tickMs = 0;
  // Something is due each millisecond. Node's own monitor would count a long block once, though it delays all of those.
  const tick = (): void => {
    const nowMs = performance.now();
    for (let dueMs = tickMs + 1; dueMs < nowMs; dueMs++) delaysUs.record(Math.ceil((nowMs - dueMs) * 1000));
    tickMs = nowMs;
  };
  process.on('message', (watchesDelay) => {
    const { user, system } = process.cpuUsage(since.usage);
    const coreShare = (user + system) / 1000 / (performance.now() - since.ms);
    process.send?.({ delayP99Ms: delaysUs.percentile(99) / 1000, coreShare } satisfies ServerUsage);
    since = { ms: performance.now(), usage: process.cpuUsage() };
    tickMs = since.ms;
    // The timer would count as work while the server is idle.
    clearInterval(timer);
    if (watchesDelay) timer = setInterval(tick, 1);
  });
}
