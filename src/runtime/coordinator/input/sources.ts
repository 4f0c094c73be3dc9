import { type ByteInput, type InputSettings, positionKeyOf } from '../../../connectors/byte-input.js';
import { openInputs } from '../../../connectors/open-inputs.js';
import type { ShapeTable } from '../../../data/packed/shape-table.js';
import type { Warn } from '../../../notices.js';
import { isNamed } from '../../../plan/columns.js';
import { hasFunctions, type Plan } from '../../../plan/plan.js';
import {
  filteredColumnsOf,
  homeOf,
  nodesOfKind,
  packsRecords,
  readsPassedRecords,
  sourceLayoutOf,
} from '../../../plan/topology.js';
import { lagBehindLargestMs, quietLimitsMsOf } from '../../../time/strategy.js';
import type { SavedSplit } from '../../checkpoint/checkpoint.js';
import type { Settings } from '../settings.js';
import { ByteSplit } from './byte-split.js';
import { PushedSource, PushedSplit } from './pushed-split.js';
import type { Split } from './split.js';

export interface SourceEvents {
  onReadable(): void;
  /** Called with a split that its source has gained. It is not among the others yet. */
  onSplit(split: ByteSplit): void;
  onError(error: unknown): void;
  onSlowStart(message: string): void;
  readonly warn: (message: string) => void;
  readonly onNotice: Warn;
  readonly ended: AbortSignal;
}

/** Opens every source of the plan. Each split is added as soon as it is open, so that a failure can close it. */
export async function openSources(
  plan: Plan,
  settings: Settings,
  shapes: ShapeTable,
  events: SourceEvents,
  splits: Split[],
  savedSplitsOf: (source: number) => readonly SavedSplit[],
): Promise<void> {
  const { parallelism, maxRecordBytes, maxNesting } = settings;
  for (const [id, node] of nodesOfKind(plan, 'source')) {
    const { origin, timing } = node;
    const sourceLayout = sourceLayoutOf(plan, id, node);
    if (origin.type === 'pushed') {
      const shared = new PushedSource(plan, id, node, sourceLayout, parallelism, shapes, events.onNotice);
      for (const [index, name] of origin.splits.entries()) splits.push(new PushedSplit(shared, index, name, settings));
      continue;
    }
    const { options, kafka } = origin;
    const { columns, record } = sourceLayout.demand;
    const splitOf = (input: ByteInput, index: number): ByteSplit => {
      const home = sourceLayout.dealing.type === 'split' ? homeOf(id, index, parallelism) : undefined;
      return new ByteSplit(
        id,
        index,
        input,
        lagBehindLargestMs(timing?.channel),
        quietLimitsMsOf(timing?.channel),
        home,
        timing?.maxJumpMs !== undefined,
        packsRecords(sourceLayout),
      );
    };
    // A topic may gain a partition, or a folder a log, while a later location is still being opened.
    const early: ByteInput[] = [];
    let add = (input: ByteInput): void => void early.push(input);
    const saved = savedSplitsOf(id);
    const inputs = await openInputs(origin.locations, saved, {
      ...events,
      onAdded: (input) => add(input),
      options,
      positions: positionsOf(saved),
      kafka,
      isCheckpointed: settings.checkpoints !== undefined,
      columns,
      filteredColumns: filteredColumnsOf(plan, id),
      feedsFunctions:
        (hasFunctions(plan.nodes) || readsPassedRecords(plan)) && (record === 'always' || !columns.every(isNamed)),
      maxRecordBytes,
      maxNesting,
    });
    let count = 0;
    for (const input of [...inputs, ...early]) splits.push(splitOf(input, count++));
    add = (input) => events.onSplit(splitOf(input, count++));
  }
}

function positionsOf(saved: readonly SavedSplit[]): InputSettings['positions'] {
  return new Map(
    saved.flatMap(({ name, stamp, position, endPosition: end }) =>
      typeof position === 'number' ? [[positionKeyOf(name, stamp), { from: position, end }]] : [],
    ),
  );
}

/** Resolves when the inputs, which must have been stopped, have let go of their connections and descriptors. */
export async function closeSources(splits: readonly Split[]): Promise<void> {
  await Promise.all(splits.map((split) => (split instanceof ByteSplit ? split.input.close?.() : undefined)));
}

/** A list for each source, by the source's id. */
export function bySource<Value>(splits: readonly Split[], pick: (split: Split) => Value): Value[][] {
  const lists: Value[][] = [];
  for (const split of splits) {
    lists[split.source] ??= [];
    lists[split.source].push(pick(split));
  }
  return lists;
}
