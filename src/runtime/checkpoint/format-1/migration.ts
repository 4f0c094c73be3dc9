/*
 * Reads a checkpoint of format 1 as one of today's format. It unpacks one worker's state at a time, and writes that out as
 * pieces. The old file stays as it is, so a run that is killed meanwhile, or refused afterwards, has changed nothing.
 */

import { stat } from 'node:fs/promises';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { DefaultDeserializer, deserialize, serialize } from 'node:v8';
import { isCheckpointFile } from '../../../connectors/checkpoint-files.js';
import { KeyTable } from '../../../operators/key-table.js';
import { inParts } from '../../../operators/saved-state.js';
import { labelOf, type Plan } from '../../../plan/plan.js';
import { START_OF_TIME } from '../../../time/marks.js';
import { countsOf, lateCountOf, type WorkerCounts } from '../../counts.js';
import type { Checkpoint, KeyedState, NodeShare, SavedSplit } from '../checkpoint.js';
import { type Writing, writeKeyedState } from '../key-groups.js';
import { readBody } from '../manifest-file.js';
import { outlineOf } from '../outline.js';
import type { PieceSink } from '../pieces.js';
import { joinShares } from '../shares.js';
import { withOwnBuffer } from '../values/views.js';
import { listingOf } from './entries.js';
import type { OldCheckpoint, OldNode, OldWorker } from './types.js';

interface MigratedWorker {
  readonly shares: NodeShare[];
  readonly counts: WorkerCounts;
}

/** Node's own would make each typed array a view of the file. */
class CopyingDeserializer extends DefaultDeserializer {
  _readHostObject(): ArrayBufferView {
    return withOwnBuffer(Reflect.get(DefaultDeserializer.prototype, '_readHostObject').call(this));
  }
}

function deserializeCopy<Value>(bytes: Uint8Array): Value {
  const deserializer = new CopyingDeserializer(bytes);
  deserializer.readHeader();
  return deserializer.readValue();
}

/** Returns nothing if the file is damaged. */
export async function migrateFormat1(path: string, sink: PieceSink): Promise<Checkpoint | undefined> {
  const body = await readBody(path);
  if (!body) return undefined;
  const old: OldCheckpoint = deserialize(body);
  // Today's types still describe these nodes. The stored checkpoints in the tests would show if that changed.
  const plan: Plan = { nodes: old.job.map((node) => JSON.parse(node)), resources: [] };
  const writing = migrateWorkers(plan, old.workers, sink);
  let step = writing.next();
  for (; !step.done; step = writing.next()) await nextTurn();
  const workers = step.value;
  const counts = workers.map((worker) => worker.counts);
  return {
    takenAtMs: (await stat(path)).mtimeMs,
    run: 1,
    job: outlineOf(plan),
    nodes: joinShares(workers.map(({ shares }) => shares)).map((node, id) => ({
      ...node,
      history: node.keyed && { lateCount: lateCountOf(id, counts), forgottenUpToMs: START_OF_TIME, addedInRuns: [] },
    })),
    splits: await withoutOwnLock(deserializeCopy(serialize(old.splits))),
    counts: countsOf(plan, counts, old.rejectedOnWrite),
    files: old.files,
    results: [],
  };
}

/** A run whose checkpoint folder lay in its input folder took its own lock, which is empty, for an input. */
async function withoutOwnLock(splits: readonly SavedSplit[]): Promise<SavedSplit[]> {
  const areOwn = await Promise.all(splits.map(({ name }) => isCheckpointFile(name)));
  return splits.filter((_, index) => !areOwn[index]);
}

function* migrateWorkers(plan: Plan, states: readonly Uint8Array[], sink: PieceSink): Writing<MigratedWorker[]> {
  const workers: MigratedWorker[] = [];
  for (const bytes of states) workers.push(yield* migrateWorker(plan, bytes, sink));
  return workers;
}

function* migrateWorker(plan: Plan, bytes: Uint8Array, sink: PieceSink): Writing<MigratedWorker> {
  const { read, results, nodes } = deserializeCopy<OldWorker>(bytes);
  const shares: NodeShare[] = [];
  for (const id of plan.nodes.keys()) {
    const { generators, barriers, turns, operator } = nodes[id] ?? {};
    shares.push({ generators, barriers, turns, keyed: operator && (yield* migrateOperator(plan, id, operator, sink)) });
  }
  return { shares, counts: { read, results, nodes: nodes.map((node) => node?.counts) } };
}

function migrateOperator(
  plan: Plan,
  id: number,
  operator: NonNullable<OldNode['operator']>,
  sink: PieceSink,
): Writing<KeyedState> {
  const [node, keys] = [plan.nodes[id], new KeyTable()];
  const keyIds = keys.idsOf(operator.keys);
  for (const keyId of keyIds) keys.retain(keyId);
  const listing = listingOf(operator.entries, keyIds, node.kind === 'window' ? node.spec : undefined);
  return writeKeyedState(keys, inParts(listing), sink, labelOf(plan, id));
}
