// Loaded ahead of a measured program, to tell the benchmark what the process used.
import { writeSync } from 'node:fs';
import { isMainThread } from 'node:worker_threads';

const USAGE_DESCRIPTOR = 3;

export interface Usage {
  readonly peakMegabytes: number;
}

function usage(): Usage {
  return { peakMegabytes: process.resourceUsage().maxRSS / 1024 };
}

if (isMainThread) process.on('exit', () => writeSync(USAGE_DESCRIPTOR, JSON.stringify(usage())));
