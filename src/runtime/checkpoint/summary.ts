/* Says what is in a checkpoint folder. It takes no lock and writes nothing, so a run may be using the folder. */

import { isSavedLog } from '../../connectors/follow/saved-log.js';
import { codeOf, messageOf, UsageError } from '../../errors.js';
import { setting } from '../../setting-names.js';
import { START_OF_TIME } from '../../time/marks.js';
import { sum } from '../counts.js';
import { type Checkpoint, hasFinished, type SavedCounts, type SavedSplit } from './checkpoint.js';
import { type BulkReader, findCheckpoint, manifestPathOf } from './finding.js';
import { migrateFormat1 } from './format-1/migration.js';
import { arePiecesWhole, sizeOfPiece } from './pieces.js';

export interface CheckpointSummary {
  readonly path: string;
  readonly format: number;
  readonly takenAtMs: number;
  readonly isFinished: boolean;
  readonly counts: SavedCounts;
  readonly operators: readonly OperatorSummary[];
  readonly inputs: readonly InputSummary[];
  /** Those that are read in committed batches: the id of the last batch, and how many results may not be stored yet. */
  readonly outputs: readonly { readonly name: string; readonly lastId: number; readonly pending: number }[];
}

export interface OperatorSummary {
  readonly name: string;
  /** Its window, or else its kind. */
  readonly kind: string;
  readonly keys: number;
  readonly bytes: number;
  readonly watermark: number;
}

export interface InputSummary {
  readonly name: string;
  readonly hasEnded: boolean;
  /** Of an input that the host writes to. */
  readonly records?: number;
  /** Of a file, after its header. */
  readonly lines?: number;
  readonly bytes?: number;
  /** The host's own note, a partition's next offset, or the last line that was read of each file of a followed log. */
  readonly position?: unknown;
}

/** Of the checkpoint that a run would go on from. */
export async function summarizeCheckpoint(
  directory: string,
  warn: (message: string) => void,
): Promise<CheckpointSummary> {
  const reader: BulkReader = {
    arePiecesWhole: (extents) => arePiecesWhole(directory, extents),
    migrate: (path) =>
      migrateFormat1(path, { add: (content) => ({ file: '', offset: 0, byteLength: sizeOfPiece(content) }) }),
  };
  const advice = `Name the folder that a run was given as ${setting('--checkpoint-dir')}.`;
  const found = await findCheckpoint(directory, reader, warn).catch((cause: unknown) => {
    if (!codeOf(cause)) throw cause;
    throw new UsageError(`Cannot read checkpoints from ${directory}: ${messageOf(cause)}. ${advice}`, { cause });
  });
  if (!found) throw new UsageError(`There is no checkpoint in ${directory}. ${advice}`);
  const { checkpoint, number, format } = found;
  return {
    path: manifestPathOf(directory, number),
    format,
    takenAtMs: Math.floor(checkpoint.takenAtMs),
    isFinished: hasFinished(checkpoint),
    counts: checkpoint.counts,
    operators: operatorsOf(checkpoint),
    inputs: checkpoint.splits.map(inputOf),
    outputs: checkpoint.results.map(({ output, count, pending }) => ({
      name: output ?? 'rejected',
      lastId: count,
      pending: sum(pending.map(({ from, to }) => to - from)),
    })),
  };
}

function operatorsOf({ job, nodes }: Checkpoint): OperatorSummary[] {
  return nodes.flatMap(({ keyed, barriers }, id) => {
    if (!keyed) return [];
    const { label: name, kind, fixed } = job[id];
    const bytes = sum(keyed.extents.map(({ byteLength }) => byteLength));
    return {
      name,
      kind: fixed.window ?? kind,
      keys: keyed.keyCount,
      bytes,
      watermark: barriers?.watermarkMs ?? START_OF_TIME,
    };
  });
}

function inputOf({ name, hasEnded, lineCount, byteCount, position, turn }: SavedSplit): InputSummary {
  if (turn !== undefined) return { name, hasEnded, records: lineCount, position };
  if (isSavedLog(position)) {
    const present = position.parts.filter(({ identity, isIgnored }) => identity !== undefined && !isIgnored);
    return { name, hasEnded, position: Object.fromEntries(present.map(({ path, place }) => [path, place.lineCount])) };
  }
  return position === undefined ? { name, hasEnded, lines: lineCount, bytes: byteCount } : { name, hasEnded, position };
}
