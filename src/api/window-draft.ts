/* Checks what a job has said of its windows, and makes their node. */

import { UsageError } from '../errors.js';
import { canMerge } from '../operators/aggregates/spec.js';
import { type AssignerSpec, domainOf, type EvictorSpec, isOnGrid } from '../operators/windows/spec.js';
import { customFunctionsOf, type TriggerSpec } from '../operators/windows/triggers.js';
import type { Selector } from '../plan/columns.js';
import { setting } from '../setting-names.js';
import { type DraftAggregate, NodeColumns } from './aggregate-draft.js';
import { type KeyedLineage, keyedEdge, requireEventTime } from './keyed-draft.js';
import { derive, type Lineage } from './lineage.js';

export interface WindowDraft extends KeyedLineage {
  readonly assigner: AssignerSpec<Selector> | undefined;
  readonly allowedLatenessMs?: number;
  readonly trigger?: TriggerSpec;
  readonly evictor?: EvictorSpec;
  readonly earlyMs?: number;
  readonly mostEmptyWindows?: number;
}

export function hasDefaultTrigger({ trigger }: WindowDraft): boolean {
  return trigger === undefined || trigger.type === 'default';
}

function followsEventTime(trigger: TriggerSpec | undefined, assigner: AssignerSpec<Selector>): boolean {
  if (trigger?.type === 'purging') return followsEventTime(trigger.inner, assigner);
  return trigger?.type === 'continuous' && (trigger.domain ?? domainOf(assigner)) !== 'processing';
}

function check(draft: WindowDraft, assigner: AssignerSpec<Selector>, named: readonly DraftAggregate[]): void {
  const { lineage, trigger, evictor, mostEmptyWindows } = draft;
  if (domainOf(assigner) === 'event') requireEventTime(lineage, 'An event-time window');
  if (followsEventTime(trigger, assigner)) requireEventTime(lineage, 'A continuous trigger');
  const byTime = named.find(({ type }) => type === 'earliest' || type === 'latest');
  if (byTime) requireEventTime(lineage, `The aggregate "${byTime.name}", which goes by event time,`);
  if (mostEmptyWindows !== undefined && !(isOnGrid(assigner) && assigner.time === 'event' && hasDefaultTrigger(draft)))
    throw new UsageError(
      `${setting('--fill-gaps')} is for tumbling, sliding and calendar windows in event time that fire at their end. Leave it out, or use such windows.`,
    );
  if (assigner.type !== 'session') return;
  const fold = evictor ? undefined : named.find((spec) => !canMerge(spec));
  if (fold) throw new UsageError(`Sessions merge, so the aggregate "${fold.name}" needs a merge function.`);
  const custom = trigger && customFunctionsOf(trigger);
  if (custom && !custom.onMerge) throw new UsageError('Sessions merge, so their trigger needs an onMerge function.');
}

export function draftWindow(draft: WindowDraft, named: readonly DraftAggregate[]): Lineage {
  const { lineage, key, assigner: given, allowedLatenessMs = 0, trigger = { type: 'default' }, evictor } = draft;
  const { earlyMs, mostEmptyWindows } = draft;
  if (!given) throw new UsageError("A window needs an assigner, such as tumbling('10s').");
  check(draft, given, named);
  const windows = derive(lineage, (planner) => {
    const edges = [keyedEdge(planner, draft)];
    const columns = new NodeColumns(planner);
    const assigner: AssignerSpec =
      'gapOf' in given ? { ...given, gapOf: columns.indexOf('number', given.gapOf) } : given;
    const aggregates = named.map((spec) => columns.planned(spec));
    const isKeyed = key.selector !== undefined || key.isSpread === true;
    return {
      kind: 'window',
      edges,
      columns: columns.all,
      spec: { assigner, allowedLatenessMs, trigger, evictor, aggregates, isKeyed, earlyMs, mostEmptyWindows },
    };
  });
  // A global window's results lie at the end of time, where no other window is.
  return given.type === 'global' ? { ...windows, hasEventTime: false, followsGlobalWindow: true } : windows;
}
