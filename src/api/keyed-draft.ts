import { requireOptions, UsageError } from '../errors.js';
import type { ProcessSpec } from '../operators/process.js';
import type { KeySpec } from '../plan/columns.js';
import type { Edge } from '../plan/plan.js';
import { type Duration, parseDuration } from '../time/duration.js';
import { mainPortOf, type Planner } from './draft.js';
import { derive, type Lineage } from './lineage.js';

/** Records with their key. */
export interface KeyedLineage {
  readonly lineage: Lineage;
  readonly key: KeySpec;
}

/** How far the right record's time may be from the left one's. Both bounds are inclusive. */
export interface JoinBounds {
  readonly lower: Duration;
  readonly upper: Duration;
}

export function keyedEdge(planner: Planner, { lineage, key }: KeyedLineage): Edge {
  return {
    from: planner.place(lineage.port),
    routing: { type: 'key', key: planner.columns.add({ type: 'key', ...key }) },
  };
}

export function requireEventTime({ hasEventTime }: Lineage, user: string): void {
  if (hasEventTime) return;
  throw new UsageError(
    `${user} needs a watermark strategy, or it would never see time pass. Give the source one, such as { watermarks: WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('time') }.`,
  );
}

export function draftProcess(inputs: readonly KeyedLineage[], spec: ProcessSpec): Lineage {
  const port = mainPortOf((planner) => ({
    kind: 'process',
    edges: inputs.map((input) => keyedEdge(planner, input)),
    spec,
  }));
  return { port, hasEventTime: inputs.every(({ lineage }) => lineage.hasEventTime) };
}

export function draftJoin(sides: readonly KeyedLineage[], bounds: JoinBounds): Lineage {
  const { lower, upper } = requireOptions(bounds, 'An interval join', ['lower', 'upper']);
  const spec = {
    lowerMs: parseDuration(lower, "A join's lower bound"),
    upperMs: parseDuration(upper, "A join's upper bound"),
  };
  if (spec.lowerMs > spec.upperMs)
    throw new UsageError(`A join's lower bound, ${lower}, cannot be above its upper bound, ${upper}.`);
  for (const { lineage } of sides) requireEventTime(lineage, 'Each side of an interval join');
  return derive(sides[0].lineage, (planner) => ({
    kind: 'join',
    edges: sides.map((side) => keyedEdge(planner, side)),
    spec,
  }));
}
