/* Adds up which keys and which channels a run's late records came from. */

import type { Run } from '../../api/run.js';
import { isKeyed, labelOf, type Plan } from '../../plan/plan.js';
import { sum } from '../../runtime/counts.js';
import { type ChannelCounts, compareLateKeys, MOST_LATE_KEYS, type Samples } from '../../runtime/samples.js';
import { type ChannelNamer, idOf } from './run-channels.js';
import type { LateRow, LateTable } from './sections.js';
import { countText } from './words.js';

const MOST_LATE_CHANNELS = 10;

/** Windows over everything give all records one key. */
function hasKeys(plan: Plan, id: number): boolean {
  const node = plan.nodes[id];
  return (
    isKeyed(node) && node.edges.some(({ routing }) => routing.type === 'key' && routing.key.selector !== undefined)
  );
}

/** Tells of the late records of the `count` keys or channels that have no row. */
function restText(count: number, noun: string, rows: readonly LateRow[], lateCount: number): string {
  const rest = lateCount - sum(rows.map((row) => row.lateCount));
  return count > 0
    ? `These are the top ${rows.length}. Another ${countText(count, noun)} had ${countText(rest)} more.`
    : '';
}

function keyTableOf(run: Run<unknown>, samples: readonly Samples[], lateCount: number): LateTable[] {
  const { plan } = run.coordinator;
  const keys = samples.flatMap(({ lateKeys }) => lateKeys).sort(compareLateKeys);
  const isWhole = samples.every(({ hasCountedAllKeys }) => hasCountedAllKeys);
  if (isWhole && !keys.some(({ node }) => hasKeys(plan, node))) return [];
  const namesOperators = run.stats().operators.filter(({ late }) => late > 0).length > 1;
  const rows = keys.slice(0, MOST_LATE_KEYS).map(({ node, key, count, isExact, mostLagMs }): LateRow => {
    const name = hasKeys(plan, node) ? key || '(empty)' : 'all records';
    const place = namesOperators ? `, at ${labelOf(plan, node)}` : '';
    return { name: name + place, lateCount: count, isExact, mostLagMs, recordCount: null };
  });
  const note = isWhole
    ? restText(sum(samples.map(({ lateKeyCount }) => lateKeyCount)) - rows.length, 'key', rows, lateCount)
    : 'Too many keys were late to count each one. These are the most frequent that were counted, and a figure with ≥ is the least that it can be.';
  return [{ of: 'key', rows, note }];
}

/** The worker that reads a record counts it, and so does the one that finds it late. */
function mergedChannelsOf(samples: readonly Samples[]): ChannelCounts[] {
  const merged = new Map<string, ChannelCounts>();
  for (const counts of samples.flatMap(({ channels }) => channels)) {
    const known = merged.get(idOf(counts));
    merged.set(idOf(counts), {
      ...counts,
      recordCount: counts.recordCount + (known?.recordCount ?? 0),
      lateCount: counts.lateCount + (known?.lateCount ?? 0),
      mostLagMs: Math.max(counts.mostLagMs, known?.mostLagMs ?? 0),
    });
  }
  return [...merged.values()];
}

export function lateTablesOf(run: Run<unknown>, samples: readonly Samples[], nameOf: ChannelNamer): LateTable[] {
  const all = mergedChannelsOf(samples);
  const late = all
    .filter(({ lateCount }) => lateCount > 0)
    .sort((left, right) => right.lateCount - left.lateCount || left.node - right.node || left.channel - right.channel);
  if (late.length === 0) return [];
  const lateCount = sum(late.map((each) => each.lateCount));
  const rows = late.slice(0, MOST_LATE_CHANNELS).map((each): LateRow => {
    const { lateCount, mostLagMs, recordCount } = each;
    return { name: nameOf(each), lateCount, isExact: true, mostLagMs, recordCount: recordCount || null };
  });
  const notes = [
    restText(late.length - rows.length, 'channel', rows, lateCount),
    all.length > late.length && `${countText(all.length - late.length, 'other channel')} had records, and no late one.`,
  ];
  return [...keyTableOf(run, samples, lateCount), { of: 'channel', rows, note: notes.filter(Boolean).join(' ') }];
}
