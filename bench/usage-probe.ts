// Loaded ahead of a measured program, to tell the benchmark what the process used.
import { existsSync, readFileSync, writeSync } from 'node:fs';
import { isMainThread } from 'node:worker_threads';

const USAGE_DESCRIPTOR = 3;

export interface Usage {
  readonly peakMegabytes: number;
  readonly cpuMs: number;
  /** Known on Linux only. */
  readonly mainThreadCpuMs: number | undefined;
}

function usage(): Usage {
  const { maxRSS, userCPUTime, systemCPUTime } = process.resourceUsage();
  const schedule = `/proc/self/task/${process.pid}/schedstat`;
  const mainThreadCpuMs = existsSync(schedule) ? Number.parseInt(readFileSync(schedule, 'utf8'), 10) / 1e6 : undefined;
  return { peakMegabytes: maxRSS / 1024, cpuMs: (userCPUTime + systemCPUTime) / 1000, mainThreadCpuMs };
}

if (isMainThread) process.on('exit', () => writeSync(USAGE_DESCRIPTOR, JSON.stringify(usage())));
