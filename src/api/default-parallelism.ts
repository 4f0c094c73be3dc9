/*
 * Chooses the number of workers for a run that names none: one for each core, unless the input is too small to keep
 * that many busy. Each worker is a thread that costs about 14 MB, whether or not it gets anything to do.
 */

import { closeSync, openSync, readdirSync, readSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { STANDARD_INPUT } from '../connectors/locations.js';
import { KEY_GROUPS } from '../data/keys.js';
import { hasFunctions, inputsOf, type Plan, type PlanNode, TRACE_PORT } from '../plan/plan.js';
import { nodesOfKind, stageOf } from '../plan/topology.js';
import { availableCores } from '../runtime/coordinator/cores.js';

/** How much input calls for one more worker. */
const BYTES_PER_WORKER = {
  /** A worker is done with this much sooner than another thread would have started. */
  builtIn: 1 << 20,
  /** A function may take any time, but work is dealt out in chunks of a file, and the smallest chunks have this size. */
  functions: 16 << 10,
  /** After a shuffle, work is dealt out by key, and every row may have a key of its own. This is a few rows. */
  keyedFunctions: 256,
};
/** One short row can become many keys, as by `flatMap`. */
const FEWEST_FOR_KEYED_FUNCTIONS = 8;
/** No thread starts until the files have been measured, so an input with more of them counts as large. */
const MOST_MEASURED_FILES = 256;
const GZIP_SIGNATURE = Buffer.of(0x1f, 0x8b);
/** A gzip file does not reliably tell its unpacked size, but the format cannot pack tighter than this. */
const MOST_GZIP_RATIO = 1032;

export function defaultParallelism(
  plan: Plan,
  chunkBytes = Number.POSITIVE_INFINITY,
  cores = availableCores(),
): number {
  const most = Math.min(KEY_GROUPS, cores);
  if (most === 1 || plan.resources.length > 0 || plan.nodes.some(showsParallelism)) return most;
  const sizes = fileSizesOf(plan);
  if (!sizes) return most;
  const workersAt = (bytesPerWorker: number, weight = 1): number =>
    Math.ceil((sizes.reduce((sum, size) => sum + size, 0) * weight) / Math.min(chunkBytes, bytesPerWorker));
  const useful = [1, workersAt(BYTES_PER_WORKER.builtIn, windowsPerRecordOf(plan))];
  if (hasFunctions(plan)) useful.push(workersAt(BYTES_PER_WORKER.functions), sizes.length);
  if (hasKeyedFunctions(plan)) useful.push(workersAt(BYTES_PER_WORKER.keyedFunctions), FEWEST_FOR_KEYED_FUNCTIONS);
  return Math.min(most, Math.max(...useful));
}

/** The most sliding windows that cover one record. Each of them may make a result. */
export function windowsPerRecordOf(plan: Plan): number {
  const counts = nodesOfKind(plan, 'window').map(([, { spec }]) =>
    spec.assigner.type === 'regular' ? Math.ceil(spec.assigner.sizeMs / spec.assigner.slideMs) : 1,
  );
  return Math.max(1, ...counts);
}

/** Whether the node does something by worker, so that fewer workers would change its answers or its concurrency. */
function showsParallelism(node: PlanNode): boolean {
  return (
    node.kind === 'watermarks' ||
    node.kind === 'mapAsync' ||
    (node.kind === 'text' && node.format.type === 'print') ||
    ('edges' in node && node.edges.some(({ routing }) => routing.type === 'deal')) ||
    inputsOf(node).some(({ name }) => name === TRACE_PORT)
  );
}

/** Whether any function runs after a shuffle. The one that picks an edge's key runs before it. */
function hasKeyedFunctions(plan: Plan): boolean {
  return plan.nodes.some(
    (node, id) => plan.nodes[stageOf(plan, id)].kind !== 'source' && hasFunctions({ ...node, edges: [] }),
  );
}

/** The most bytes that each of the job's files can hold, or nothing if the job reads anything but a few files. */
function fileSizesOf(plan: Plan): number[] | undefined {
  const paths: string[] = [];
  for (const [, { origin }] of nodesOfKind(plan, 'source')) {
    if (origin.type !== 'bytes' || origin.locations.includes(STANDARD_INPUT)) return undefined;
    for (const location of origin.locations) paths.push(location);
  }
  const sizes: number[] = [];
  try {
    for (const path of paths) {
      if (paths.length > MOST_MEASURED_FILES) return undefined;
      const status = statSync(path);
      if (status.isFile()) sizes.push(status.size * (isGzip(path) ? MOST_GZIP_RATIO : 1));
      else if (status.isDirectory()) for (const entry of readdirSync(path)) paths.push(join(path, entry));
      else return undefined;
    }
  } catch {
    // This is an address such as tcp://host:port, or a file whose fault the run will report when it opens it.
    return undefined;
  }
  return sizes;
}

function isGzip(path: string): boolean {
  const start = Buffer.alloc(GZIP_SIGNATURE.length);
  const descriptor = openSync(path, 'r');
  try {
    readSync(descriptor, start, 0, start.length, 0);
  } finally {
    closeSync(descriptor);
  }
  return start.equals(GZIP_SIGNATURE);
}
