import { RECORD } from '../data/batch.js';
import { UsageError } from '../errors.js';
import { canMerge, type NamedAggregate } from '../operators/aggregates/spec.js';
import { type AssignerSpec, domainOf, type EvictorSpec } from '../operators/windows/spec.js';
import { customFunctionsOf, type TriggerSpec } from '../operators/windows/triggers.js';
import type { Column, Selector } from '../plan/columns.js';
import { type KeyedLineage, keyedEdge, requireEventTime } from './keyed-draft.js';
import { derive, type Lineage } from './lineage.js';

export interface WindowDraft extends KeyedLineage {
  readonly assigner: AssignerSpec<Selector> | undefined;
  readonly allowedLatenessMs?: number;
  readonly trigger?: TriggerSpec;
  readonly evictor?: EvictorSpec;
}

type DraftAggregate = NamedAggregate<Selector | undefined>;

const RESERVED_NAMES = ['key', 'start', 'end'];

function followsEventTime(trigger: TriggerSpec | undefined, assigner: AssignerSpec<Selector>): boolean {
  if (trigger?.type === 'purging') return followsEventTime(trigger.inner, assigner);
  return trigger?.type === 'continuous' && (trigger.domain ?? domainOf(assigner)) !== 'processing';
}

function check(
  { lineage, trigger, evictor }: WindowDraft,
  assigner: AssignerSpec<Selector>,
  named: readonly DraftAggregate[],
): void {
  if (domainOf(assigner) === 'event') requireEventTime(lineage, 'An event-time window');
  if (followsEventTime(trigger, assigner)) requireEventTime(lineage, 'A continuous trigger');
  const reserved = named.find(({ name }) => RESERVED_NAMES.includes(name));
  if (reserved)
    throw new UsageError(`An aggregate cannot be named "${reserved.name}", because results have that field already.`);
  if (assigner.type !== 'session') return;
  const fold = evictor ? undefined : named.find((spec) => !canMerge(spec));
  if (fold) throw new UsageError(`Sessions merge, so the aggregate "${fold.name}" needs a merge function.`);
  const custom = trigger && customFunctionsOf(trigger);
  if (custom && !custom.onMerge) throw new UsageError('Sessions merge, so their trigger needs an onMerge function.');
}

export function draftWindow(draft: WindowDraft, named: readonly DraftAggregate[]): Lineage {
  const { lineage, key, assigner: given, allowedLatenessMs = 0, trigger = { type: 'default' }, evictor } = draft;
  if (!given) throw new UsageError("A window needs an assigner, such as tumbling('10s').");
  check(draft, given, named);
  const windows = derive(lineage, (planner) => {
    const columns: Column[] = [];
    const indexOf = (type: 'number' | 'value', selector: Selector | undefined, isVerbatim = false): number => {
      if (selector === undefined) return RECORD;
      const column = planner.columns.add(isVerbatim ? { type: 'value', selector, isVerbatim } : { type, selector });
      columns.push(column);
      return column.index;
    };
    const edges = [keyedEdge(planner, draft)];
    const assigner: AssignerSpec = 'gapOf' in given ? { ...given, gapOf: indexOf('number', given.gapOf) } : given;
    const aggregates = named.map((spec): NamedAggregate => {
      if ('number' in spec) return { ...spec, number: indexOf('number', spec.number) };
      // Without a table's cells, distinct sees the same values as the others, and shares their column.
      const isVerbatim = spec.type === 'distinct' && planner.mayHaveCells;
      return 'value' in spec ? { ...spec, value: indexOf('value', spec.value, isVerbatim) } : spec;
    });
    return {
      kind: 'window',
      edges,
      columns,
      spec: { assigner, allowedLatenessMs, trigger, evictor, aggregates, isKeyed: key.selector !== undefined },
    };
  });
  // A global window's results lie at the end of time, where no other window is.
  return given.type === 'global' ? { ...windows, hasEventTime: false } : windows;
}
