import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, createReadStream, openSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import type { Usage } from './usage-probe.js';

export const CLI = fileURLToPath(new URL('../../dist/cli.js', import.meta.url));
const PROBE = new URL('./usage-probe.js', import.meta.url).href;

export interface Totals {
  readonly results: number;
  readonly count: number;
  readonly sum: number;
}

export interface Measurement {
  readonly ms: number;
  readonly totals: Totals;
  readonly usage?: Usage;
}

export function scriptPath(name: string): string {
  return fileURLToPath(new URL(name, import.meta.url));
}

async function runToEnd(
  command: string,
  args: readonly string[],
  output: number | 'pipe',
): Promise<{ ms: number; texts: string[] }> {
  const startMs = performance.now();
  const child = spawn(command, args, { stdio: ['ignore', output, 'pipe', 'pipe'] });
  const reading = Promise.all(child.stdio.map((stream) => (stream instanceof Readable ? text(stream) : '')));
  const [status] = await once(child, 'exit');
  const ms = performance.now() - startMs;
  const texts = await reading;
  if (status !== 0) throw new Error(`${[command, ...args].join(' ')} ended with status ${status}:\n${texts[2]}`);
  return { ms, texts };
}

/** Runs a program whose last line gives its totals and its own time, which leaves its start-up out. */
export async function measureSelfTimed(command: string, args: readonly string[]): Promise<Measurement> {
  const { texts } = await runToEnd(command, args, 'pipe');
  const { ms, results, count, sum } = JSON.parse(texts[1].trimEnd().split('\n').at(-1) ?? '');
  return { ms, totals: { results, count, sum } };
}

/** Times a whole Tidemark process, from its start until its results are in a file, and then adds those up. */
export async function measureCommandLine(args: readonly string[], outputPath: string): Promise<Measurement> {
  const output = openSync(outputPath, 'w');
  const { ms, texts } = await runToEnd(process.execPath, ['--import', PROBE, CLI, ...args], output).finally(() =>
    closeSync(output),
  );
  return { ms, totals: await totalsOfResults(outputPath), usage: JSON.parse(texts[3]) };
}

async function totalsOfResults(path: string): Promise<Totals> {
  const totals = { results: 0, count: 0, sum: 0 };
  const lines = createInterface({ input: createReadStream(path) }).on('line', (line) => {
    const result = JSON.parse(line);
    totals.results++;
    totals.count += result.count;
    totals.sum += result.sum_value;
  });
  await once(lines, 'close');
  return totals;
}
