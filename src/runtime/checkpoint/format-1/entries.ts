/* Lists what an operator saved in format 1 as that operator would list it today. */

import { TIME } from '../../../data/batch.js';
import { itemsAt, mapIndexes } from '../../../data/lists.js';
import { assert } from '../../../errors.js';
import { expiryMsOf } from '../../../kernels/window-rules.js';
import type { AggregateSpec } from '../../../operators/aggregates/spec.js';
import type {
  SavedAccumulators,
  SavedAggregate,
  SavedElement,
  SavedEntries,
  SavedTimers,
  StateListing,
} from '../../../operators/saved-state.js';
import { domainOf, type WindowSpec } from '../../../operators/windows/spec.js';
import type { OldAccumulators, OldBuffers, OldElement, OldEntries, OldPanes, OldTimers } from './types.js';

/** How many number lanes each aggregate had. Any other had one lane of objects. */
const NUMBER_LANES: Partial<Record<AggregateSpec['type'], number>> = {
  firing: 0,
  count: 1,
  sum: 1,
  min: 1,
  max: 1,
  mean: 2,
};

/** `spec` is that of the windows, if the operator is one. */
export function listingOf(old: OldEntries, keyIds: Int32Array, spec: WindowSpec | undefined): StateListing {
  if (old.type === 'buffers') return recordsOf(old, keyIds);
  if (old.type === 'values') {
    const select = (indexes: Int32Array): SavedEntries => {
      const values = mapIndexes(indexes, (index) => old.values[index]);
      return { type: 'values', states: values.map(({ state }) => state), timers: timersOf(values) };
    };
    return { keyIds, select };
  }
  assert(spec, 'only windows save windows');
  if (old.type === 'panes') return { keyIds, select: (indexes) => panesOf(old, indexes, spec) };
  const byTime = keyIds.map((_, entry) => entry).sort((left, right) => old.startsMs[left] - old.startsMs[right]);
  const select = (places: Int32Array): SavedEntries => {
    const indexes = itemsAt(byTime, places);
    const common = { startsMs: itemsAt(old.startsMs, indexes), accumulators: accumulatorsOf(old.cells, indexes, spec) };
    return old.type === 'slices'
      ? { type: 'slices', ...common }
      : { type: 'sessions', endsMs: itemsAt(old.endsMs, indexes), ...common };
  };
  return { keyIds: itemsAt(keyIds, byTime), select };
}

function recordsOf({ buffers }: OldBuffers, keyIds: Int32Array): StateListing {
  const owners = Int32Array.from(buffers.flatMap(({ times }, buffer) => times.map(() => buffer)));
  const timesMs = Float64Array.from(buffers.flatMap(({ times }) => times));
  const records = buffers.flatMap((buffer) => buffer.records);
  const select = (indexes: Int32Array): SavedEntries => ({
    type: 'records',
    sides: indexes.map((index) => buffers[owners[index]].side),
    timesMs: itemsAt(timesMs, indexes),
    records: mapIndexes(indexes, (index) => records[index]),
  });
  return { keyIds: itemsAt(keyIds, owners), select };
}

function panesOf({ panes: all, contents }: OldPanes, indexes: Int32Array, spec: WindowSpec): SavedEntries {
  const panes = mapIndexes(indexes, (index) => all[index]);
  const latenessMs = domainOf(spec.assigner) === 'event' ? spec.allowedLatenessMs : 0;
  const filled: number[] = [];
  const contentIndexes = Int32Array.from(panes, (pane) =>
    pane.contents === undefined ? -1 : filled.push(pane.contents) - 1,
  );
  return {
    type: 'panes',
    startsMs: Float64Array.from(panes, ({ startMs }) => startMs),
    endsMs: Float64Array.from(panes, ({ endMs }) => endMs),
    expiriesMs: Float64Array.from(panes, ({ endMs }) => expiryMsOf(endMs, latenessMs)),
    states: panes.map(({ state }) => state),
    timers: timersOf(panes),
    contentIndexes,
    contents:
      'numbers' in contents
        ? accumulatorsOf(contents, Int32Array.from(filled), spec)
        : filled.map((index) => contents[index].map((element) => elementOf(element, spec))),
  };
}

function timersOf(owners: readonly { readonly timers: OldTimers }[]): SavedTimers {
  const pairsIn = (domain: keyof OldTimers): Float64Array =>
    Float64Array.from(owners.flatMap(({ timers }, entry) => timers[domain].flatMap((timeMs) => [entry, timeMs])));
  return { event: pairsIn('event'), processing: pairsIn('processing') };
}

function elementOf({ arrival, numbers, values }: OldElement, { aggregates }: WindowSpec): SavedElement {
  const inputs = aggregates.map((spec) =>
    'number' in spec ? numbers[spec.number] : 'value' in spec ? values[spec.value] : undefined,
  );
  return { arrival, timeMs: numbers[TIME], inputs, run: undefined };
}

function accumulatorsOf(
  { numbers, objects, arrivals }: OldAccumulators,
  indexes: Int32Array,
  spec: WindowSpec,
): SavedAccumulators {
  const customCount = spec.aggregates.filter(({ type }) => type === 'custom').length;
  const next = { number: 0, builtIn: 0, custom: objects.length - customCount };
  const aggregates = spec.aggregates.map(({ type }): SavedAggregate => {
    const length = NUMBER_LANES[type];
    if (length !== undefined)
      return { numbers: Array.from({ length }, () => itemsAt(numbers[next.number++], indexes)) };
    const lane = objects[next[type === 'custom' ? 'custom' : 'builtIn']++];
    return { objects: mapIndexes(indexes, (index) => lane[index]) };
  });
  return { aggregates, arrivals, firstRuns: undefined };
}
