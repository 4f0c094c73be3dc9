/*
 * Makes the nodes of a ranking. The windows stay spread over the workers, and only their results go to the one worker that
 * ranks them. Of results that cannot change any more, each worker sends just its own best.
 */

import { requireCount, UsageError } from '../errors.js';
import { listRanks, RANKED } from '../operators/ranking/top-records.js';
import { domainOf } from '../operators/windows/spec.js';
import type { Selector } from '../plan/columns.js';
import { setting } from '../setting-names.js';
import type { DraftAggregate } from './aggregate-draft.js';
import { keyedEdge } from './keyed-draft.js';
import { NO_KEY } from './keys.js';
import { derive, inPlace, type Lineage } from './lineage.js';
import { draftWindow, hasDefaultTrigger, type WindowDraft } from './window-draft.js';

/** Whether all keys have the same windows, which fire together. */
function firesTogether(draft: WindowDraft): boolean {
  return draft.assigner?.type !== 'session' && hasDefaultTrigger(draft);
}

function firingNamesOf(named: readonly DraftAggregate[]): string[] {
  return named.flatMap(({ type, name }) => (type === 'firing' ? [name] : []));
}

function draftRanker(
  results: Lineage,
  { assigner, allowedLatenessMs = 0 }: WindowDraft,
  named: readonly DraftAggregate[],
  count: number,
  by: string | undefined,
): Lineage {
  const domain = assigner && domainOf(assigner);
  const firingNames = firingNamesOf(named);
  return derive(results, (planner) => ({
    kind: 'top',
    edges: [keyedEdge(planner, { lineage: results, key: NO_KEY })],
    spec: { count, by, domain, allowedLatenessMs: domain === 'event' ? allowedLatenessMs : 0, firingNames },
  }));
}

/** `windows` are the results of the draft with these aggregates. */
export function draftTopKeys(
  windows: Lineage,
  draft: WindowDraft,
  named: readonly DraftAggregate[],
  count: number,
  by: string,
): Lineage {
  const { key, allowedLatenessMs = 0, earlyMs, mostEmptyWindows } = draft;
  const rankable = named.filter(({ type }) => type !== 'list' && type !== 'firing').map(({ name }) => name);
  const top = setting('--top');
  requireCount(count, `The number of keys of ${top}`);
  if (!rankable.includes(by))
    throw new UsageError(
      `${top} needs the name of an aggregate that is a number, but it was given "${by}". ${rankable.length > 0 ? `Choose from: ${rankable.join(', ')}` : 'Add one, such as a count'}.`,
    );
  if (key.selector === undefined)
    throw new UsageError(`${top} ranks a window's keys, and these windows have none. Add ${setting('--key')}.`);
  if (!firesTogether(draft))
    throw new UsageError(
      `${top} ranks the keys that share a window, which sessions and windows with a trigger do not. Use tumbling, sliding or calendar windows.`,
    );
  if (mostEmptyWindows !== undefined)
    throw new UsageError(
      `A window is known to be a gap only after its ranking has gone out, so ${top} cannot go with ${setting('--fill-gaps')}. Leave one of them out.`,
    );
  if (named.some(({ name }) => name === 'rank'))
    throw new UsageError('An aggregate cannot be named "rank", because ranked results have that field already.');
  const firingName = earlyMs === undefined ? undefined : firingNamesOf(named)[0];
  // A result that is not among the best now may be later, when a straggler has changed another key's.
  const results =
    allowedLatenessMs === 0
      ? inPlace(windows, (input) => (planner) => ({
          kind: 'shortlist',
          input: planner.place(input),
          spec: { count, by, firingName },
        }))
      : windows;
  return draftRanker(results, draft, named, count, by);
}

/** `others` are the aggregates that every result of the draft has. */
export function draftTopRecords(
  draft: WindowDraft,
  others: readonly DraftAggregate[],
  count: number,
  number: Selector,
): { readonly windows: Lineage; readonly places: Lineage } {
  requireCount(count, 'The number of records of top');
  if (draft.mostEmptyWindows !== undefined)
    throw new UsageError('An empty window has no records to rank, so top cannot go with fillGaps. Leave that out.');
  const named: DraftAggregate[] = [...others, { type: 'top', name: RANKED, number, value: undefined, count }];
  // A session, a trigger or an evictor must see all records of its window.
  if (draft.key.selector !== undefined || !firesTogether(draft) || draft.evictor) {
    const windows = draftWindow(draft, named);
    return {
      windows,
      places: inPlace(windows, (input) => (planner) => ({
        kind: 'flatMap',
        input: planner.place(input),
        apply: listRanks,
      })),
    };
  }
  const windows = draftWindow({ ...draft, key: { ...NO_KEY, isSpread: true } }, named);
  return { windows, places: draftRanker(windows, draft, named, count, undefined) };
}
