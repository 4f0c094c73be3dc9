/* Hands a checkpoint's state to the nodes of the job that goes on from it. */

import { UsageError } from '../../../errors.js';
import { NO_PAST, type OperatorPast } from '../../../operators/saved-state.js';
import { START_OF_TIME } from '../../../time/marks.js';
import type { Checkpoint, NodeShare, NodeState } from '../checkpoint.js';
import type { NodeOutline } from '../outline.js';
import { keepsState, matchAggregates } from './aggregates.js';
import { idsOf, isOperator, isSource, markOriginsOf } from './graph.js';
import type { Matching } from './matching.js';
import { isStranded, resumedWatermarksOf } from './watermarks.js';

/** What a node starts with. */
export interface Inheritance extends NodeShare {
  /** Of an operator. */
  readonly past?: OperatorPast | undefined;
  readonly lateCount?: number | undefined;
  /** Of a source: the highest watermark that an operator behind it has. With a longer bound, its own is lower than that. */
  readonly restoredWatermarkMs?: number | undefined;
}

/** By node of the present job. */
export function inheritancesOf(checkpoint: Checkpoint, matching: Matching, directory: string): Inheritance[] {
  const barriersByNode = resumedWatermarksOf(checkpoint, matching);
  const operatorWatermarkOf = (source: number): number =>
    idsOf(matching.present, isOperator)
      .filter((id) => markOriginsOf(matching.present, id).includes(source))
      .reduce((highestMs, id) => Math.max(highestMs, barriersByNode[id]?.watermarkMs ?? START_OF_TIME), START_OF_TIME);
  return matching.present.map((node, id) => {
    const [savedId, barriers] = [matching.savedIds[id], barriersByNode[id]];
    const saved = savedId === undefined ? undefined : { ...checkpoint.nodes[savedId], node: checkpoint.job[savedId] };
    const { generators, turns, keyed, broadcast, history } = saved ?? {};
    if (isSource(node)) return { generators, restoredWatermarkMs: operatorWatermarkOf(id) };
    if (!(isOperator(node) && barriers)) return { generators, turns, barriers };
    if (isStranded(barriers))
      throw new UsageError(
        `Every input that "${node.label}" now has had ended by the checkpoint in ${directory}, so its open windows and timers would never fire. Keep the input that has gone, and end it.`,
      );
    const past = { ...(saved ? pastOf(saved, node, checkpoint.run) : NO_PAST), watermarkMs: barriers.watermarkMs };
    return { barriers, keyed, broadcast, past, lateCount: history?.lateCount };
  });
}

function pastOf(
  saved: NodeState & { readonly node: NodeOutline },
  { aggregates = [] }: NodeOutline,
  run: number,
): OperatorPast {
  const { node, barriers, keyed, history } = saved;
  const watermarkMs = barriers?.watermarkMs ?? START_OF_TIME;
  const hasEntries = keyed?.type !== undefined;
  return {
    run,
    watermarkMs,
    forgottenUpToMs: Math.max(history?.forgottenUpToMs ?? START_OF_TIME, watermarkMs - (node.allowedLatenessMs ?? 0)),
    hasPanes: keyed?.type === 'panes',
    aggregates: matchAggregates(node.aggregates ?? [], aggregates).map((savedIndex, index) => {
      const addedInRun = savedIndex === undefined ? run + 1 : (history?.addedInRuns[savedIndex] ?? 0);
      return { savedIndex, addedInRun: hasEntries && keepsState(aggregates[index]) ? addedInRun : 0 };
    }),
  };
}
