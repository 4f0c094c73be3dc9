/* What the drafts of all operators with state by key have in common. */

import { UsageError } from '../errors.js';
import type { KeySpec } from '../plan/columns.js';
import type { Edge } from '../plan/plan.js';
import type { Planner } from './draft.js';
import type { Lineage } from './lineage.js';

/** Records with their key. */
export interface KeyedLineage {
  readonly lineage: Lineage;
  readonly key: KeySpec;
}

export function keyedEdge(planner: Planner, { lineage, key }: KeyedLineage): Edge {
  return {
    from: planner.place(lineage.port),
    routing: { type: 'key', key: planner.columns.add({ type: 'key', ...key }) },
  };
}

export function requireEventTime({ hasEventTime, followsGlobalWindow }: Lineage, user: string): void {
  if (hasEventTime) return;
  throw new UsageError(
    followsGlobalWindow
      ? `${user} needs event times, but the results of a global window or a count window have none, since such a window never ends. Keep a time in them, as with aggregate({ at: max('time') }), and then call assignTimestampsAndWatermarks with a strategy that reads it.`
      : `${user} needs a watermark strategy, or it would never see time pass. Give the source one, such as { watermarks: WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('time') }.`,
  );
}
