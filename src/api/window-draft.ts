import { RECORD } from '../data/batch.js';
import { UsageError } from '../errors.js';
import type { NamedAggregate } from '../operators/aggregates/spec.js';
import type { Column, Selector } from '../plan/columns.js';
import type { Edge } from '../plan/plan.js';
import type { Planner } from './draft.js';
import { derive, type Lineage } from './lineage.js';
import type { WindowAssigner } from './windows.js';

export interface WindowDraft {
  readonly from: Lineage;
  readonly key: Selector | undefined;
  readonly assigner: WindowAssigner;
  readonly allowedLatenessMs: number;
}

const RESERVED_NAMES = ['key', 'start', 'end'];

export function keyedEdge(planner: Planner, from: Lineage, selector: Selector | undefined): Edge {
  return {
    from: planner.place(from.port),
    routing: { type: 'key', key: planner.columns.add({ type: 'key', selector }) },
  };
}

export function requireEventTime({ hasEventTime }: Lineage, user: string): void {
  if (hasEventTime) return;
  throw new UsageError(
    `${user} needs a watermark strategy, or it would never see time pass. Give the source one, such as { watermarks: WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('time') }.`,
  );
}

export function draftWindow(draft: WindowDraft, named: readonly NamedAggregate<Selector | undefined>[]): Lineage {
  const { from, key, allowedLatenessMs } = draft;
  const assigner = draft.assigner?.spec;
  if (!assigner) throw new UsageError("A window needs an assigner, such as tumbling('10s').");
  requireEventTime(from, 'An event-time window');
  const reserved = named.find(({ name }) => RESERVED_NAMES.includes(name));
  if (reserved)
    throw new UsageError(`An aggregate cannot be named "${reserved.name}", because results have that field already.`);

  return derive(from, (planner) => {
    const columns: Column[] = [];
    const indexOf = (type: 'number' | 'value', selector: Selector | undefined): number =>
      selector === undefined ? RECORD : columns[columns.push(planner.columns.add({ type, selector })) - 1].index;
    const edges = [keyedEdge(planner, from, key)];
    const aggregates = named.map((spec): NamedAggregate => {
      if ('number' in spec) return { ...spec, number: indexOf('number', spec.number) };
      return 'value' in spec ? { ...spec, value: indexOf('value', spec.value) } : spec;
    });
    return {
      kind: 'window',
      edges,
      columns,
      spec: { assigner, allowedLatenessMs, aggregates, isKeyed: key !== undefined },
    };
  });
}
