// Runs a program as a process of its own, and finds its time, its peak memory and the totals of its results.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, createReadStream, openSync, readdirSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { finished } from 'node:stream/promises';
import { fileURLToPath } from 'node:url';
import type { Usage } from './usage-probe.js';

export const CLI = fileURLToPath(new URL('../../dist/cli.js', import.meta.url));
const PROBE = new URL('./usage-probe.js', import.meta.url).href;

/** What a job's results add up to. A case and its peers must agree on it. */
export interface Totals {
  readonly results: number;
  /** The sum of the results' `count`. It is 0 for the everyday jobs, whose results have none. */
  readonly count: number;
  /** The sum of the results' `sum_value`, or of an everyday job's `n`. */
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

interface Ending {
  readonly ms: number;
  /** What it wrote, by descriptor. */
  readonly texts: string[];
}

/** Reads an input once, so that neither side pays for the disk because the system has dropped it from its cache. */
export async function warm(path: string): Promise<void> {
  const status = statSync(path, { throwIfNoEntry: false });
  if (status?.isFile()) await finished(createReadStream(path, { highWaterMark: 4 << 20 }).resume());
  else if (status?.isDirectory()) for (const name of readdirSync(path)) await warm(join(path, name));
}

async function runToEnd([command, ...args]: readonly string[], output: number | 'pipe' = 'pipe'): Promise<Ending> {
  for (const path of args) await warm(path);
  const startMs = performance.now();
  const child = spawn(command, args, { stdio: ['ignore', output, 'pipe', 'pipe'] });
  const reading = Promise.all(child.stdio.map((stream) => (stream instanceof Readable ? text(stream) : '')));
  const [status] = await once(child, 'exit');
  const ms = performance.now() - startMs;
  const texts = await reading;
  if (status !== 0) throw new Error(`${[command, ...args].join(' ')} ended with status ${status}:\n${texts[2]}`);
  return { ms, texts };
}

function lastJsonLine(output: string): Record<string, number> {
  const line = output.trimEnd().split('\n').at(-1);
  return line?.startsWith('{') ? JSON.parse(line) : {};
}

/** A Node program that tells what it used. */
export function node(script: string, ...args: readonly (string | number)[]): string[] {
  return [process.execPath, '--import', PROBE, script, ...args.map(String)];
}

export async function figuresOf(command: readonly string[]): Promise<Record<string, number>> {
  return lastJsonLine((await runToEnd(command)).texts[1]);
}

/** Runs a program that prints its totals. The time is its own, if it prints that too, and else the whole process's. */
export async function measureTotals(command: readonly string[]): Promise<Measurement> {
  const { ms: wholeMs, texts } = await runToEnd(command);
  const { ms = wholeMs, results, count = 0, sum } = lastJsonLine(texts[1]);
  return {
    ms,
    totals: { results, count, sum },
    usage: texts[3] ? JSON.parse(texts[3]) : undefined,
  };
}

/** Runs a program that writes results as JSON Lines into a file, and adds those up afterwards. */
export async function measureResults(
  command: readonly string[],
  outputPath: string,
  isSelfTimed = false,
): Promise<Measurement> {
  const output = openSync(outputPath, 'w');
  const { ms, texts } = await runToEnd(command, output).finally(() => closeSync(output));
  const totals = await totalsOfResults(outputPath);
  rmSync(outputPath);
  return { ms: isSelfTimed ? lastJsonLine(texts[2]).ms : ms, totals, usage: JSON.parse(texts[3]) };
}

async function totalsOfResults(path: string): Promise<Totals> {
  const totals = { results: 0, count: 0, sum: 0 };
  const lines = createInterface({ input: createReadStream(path) }).on('line', (line) => {
    const result = JSON.parse(line);
    totals.results++;
    totals.count += result.count ?? 0;
    totals.sum += result.sum_value ?? result.n;
  });
  await once(lines, 'close');
  return totals;
}
