/*
 * What a run does about a limit on the address space. It checks that new threads fit before it starts them, because V8
 * aborts the whole process when it cannot reserve what a thread needs. To the failures that can be caught it adds cures.
 */

import type { ResourceLimits, Worker } from 'node:worker_threads';
import { codeOf, isError } from '../../errors.js';
import { addressLimitBytes, MEGABYTE, reservedBytes, SMALLEST_MEMORY_MEGABYTES } from '../../kernels/address-space.js';
import { OperatorError } from '../failure.js';

/** For a thread's compiled JavaScript. Left to itself, V8 reserves 512 MB on x64. */
const CODE_MEGABYTES = 64;
/** A thread takes about 192 MB for its code, its stack and its first heap, and its worker needs several memories. */
const THREAD_BYTES = (192 + 4 * SMALLEST_MEMORY_MEGABYTES) * MEGABYTE;
/** Node's own helper threads, the rings and the host's heap all grow once a run is under way. */
const SPARE_BYTES = 512 * MEGABYTE;
/** What Node has reserved differs a little from one start to the next, and advice must hold for the next. */
const ADVICE_MARGIN_BYTES = 128 * MEGABYTE;
const GIGABYTE = 1024 * MEGABYTE;

const NO_GUARDS_FLAG = '--disable-wasm-trap-handler';
const DROP_GUARDS = `NODE_OPTIONS=${NO_GUARDS_FLAG}, without which Node reserves up to 10 GB for each of a worker's WebAssembly memories`;

/** Threads of any pool that have been created, but may not have reserved their space yet. */
const starting = new Set<Worker>();

/** What makes a thread take little address space, if that is limited. */
export function addressSavingLimits(): ResourceLimits {
  return Number.isFinite(addressLimitBytes()) ? { codeRangeSizeMb: CODE_MEGABYTES } : {};
}

export function noteStarting(thread: Worker): void {
  starting.add(thread);
  for (const event of ['online', 'exit']) thread.once(event, () => starting.delete(thread));
}

/** Throws unless `newCount` more threads fit. They are needed because the setting `name` is `value`. */
export function requireRoomForThreads(newCount: number, name: string, value: number): void {
  if (newCount <= 0 || !Number.isFinite(addressLimitBytes())) return;
  const neededBytes = reservedBytes() + (starting.size + newCount) * THREAD_BYTES + SPARE_BYTES;
  if (neededBytes <= addressLimitBytes()) return;
  const advisedBytes = neededBytes + ADVICE_MARGIN_BYTES;
  const excessCount = Math.ceil((advisedBytes - addressLimitBytes()) / THREAD_BYTES);
  const threads = newCount === 1 ? 'another thread' : `${newCount} more threads`;
  const raise = `Raise the limit to at least ${Math.ceil(advisedBytes / GIGABYTE)} GB`;
  const lower = excessCount < value && excessCount <= newCount ? `, or lower ${name} to ${value - excessCount}` : '';
  throw new Error(`${noRoomFor(threads)} ${raise}${lower}.${hasGuards() ? ` Also set ${DROP_GUARDS}.` : ''}`);
}

/** Adds the limit and its cures to an error with which Node has refused memory or a thread. Others stay as they are. */
export function withAddressAdvice(error: unknown): unknown {
  if (!isError(error) || error instanceof OperatorError) return error;
  const isRefusal =
    /^(?:Array buffer allocation failed|WebAssembly\.\w+\(\): (?:could not allocate|Out of memory))/.test(
      error.message,
    ) || [error, error.cause].some((each) => codeOf(each) === 'ERR_WORKER_INIT_FAILED');
  if (!isRefusal || !Number.isFinite(addressLimitBytes())) return error;
  const cure = hasGuards() ? `Set ${DROP_GUARDS}, or lift the limit.` : 'Raise the limit.';
  return new Error(`${noRoomFor(`the memory that the run needs (${error.message})`)} ${cure}`, { cause: error });
}

function noRoomFor(what: string): string {
  const gigabytes = Number((addressLimitBytes() / GIGABYTE).toFixed(1));
  return `This process's address space is limited to ${gigabytes} GB (ulimit -v), which leaves no room for ${what}.`;
}

/** Whether V8 may surround each WebAssembly memory with address space that is never used. */
function hasGuards(): boolean {
  return ![...process.execArgv, process.env.NODE_OPTIONS].join(' ').replaceAll('_', '-').includes(NO_GUARDS_FLAG);
}
