// Loaded ahead of a server. It answers each message with what the process has used since the one before.
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { isMainThread } from 'node:worker_threads';

export interface ServerUsage {
  readonly delayP99Ms: number;
  readonly coreShare: number;
}

if (isMainThread) {
  const delays = monitorEventLoopDelay({ resolution: 1 });
  let since = { ms: performance.now(), usage: process.cpuUsage() };
  // Watching the delay takes a timer, which would count as work while the server is idle.
  process.on('message', (watchesDelay) => {
    const { user, system } = process.cpuUsage(since.usage);
    const coreShare = (user + system) / 1000 / (performance.now() - since.ms);
    process.send?.({ delayP99Ms: delays.percentile(99) / 1e6, coreShare } satisfies ServerUsage);
    since = { ms: performance.now(), usage: process.cpuUsage() };
    if (watchesDelay) delays.enable();
    else delays.disable();
  });
}
