import type { Batch, Columns } from '../../data/batch.js';
import { Aggregator } from '../aggregates/aggregator.js';
import type { AddFailure } from '../aggregates/object-lanes.js';
import { canUseSlices } from '../aggregates/spec.js';
import type { KeyedOperator, OperatorContext } from '../operator.js';
import { AccumulatorStore, ElementStore } from './contents.js';
import { createGrid } from './create-grid.js';
import { Gaps } from './gaps.js';
import { ResultOutlet } from './results.js';
import { SessionWindows } from './session-windows.js';
import { SlicedWindows } from './sliced-windows.js';
import { isOnGrid, type WindowSpec } from './spec.js';
import { TriggeredWindows } from './triggered-windows.js';
import type { WindowOperator } from './window-operator.js';
import { Windows } from './windows.js';

export function createWindows(spec: WindowSpec, context: OperatorContext): KeyedOperator {
  const { assigner, allowedLatenessMs, aggregates, earlyMs, mostEmptyWindows } = spec;
  const { keys, past } = context;
  const aggregator = new Aggregator(aggregates, keys.kernels, addFailureOf(context), past, earlyMs !== undefined);
  const gaps =
    mostEmptyWindows !== undefined && isOnGrid(assigner)
      ? new Gaps(createGrid(assigner), mostEmptyWindows, allowedLatenessMs, context)
      : undefined;
  const results = new ResultOutlet(spec, aggregator, gaps, context);
  const firesOnlyEarly = earlyMs !== undefined && assigner.type === 'global' && spec.trigger.type === 'default';
  return new Windows(fastestOperatorFor(spec, aggregator, results, context), gaps, earlyMs, firesOnlyEarly);
}

function fastestOperatorFor(
  spec: WindowSpec,
  aggregator: Aggregator,
  results: ResultOutlet,
  context: OperatorContext,
): WindowOperator {
  const { assigner, trigger, evictor, allowedLatenessMs, aggregates } = spec;
  if (evictor)
    return new TriggeredWindows(spec, new ElementStore(spec, evictor, aggregator, context.past), results, context);
  if (assigner.type !== 'global' && assigner.time === 'event' && trigger.type === 'default') {
    if (assigner.type === 'session')
      return new SessionWindows(assigner, allowedLatenessMs, aggregator, results, context);
    const grid = createGrid(assigner);
    if (!grid.overlaps || (aggregates.every(canUseSlices) && !context.past.hasPanes))
      return new SlicedWindows(grid, allowedLatenessMs, aggregator, results, context);
  }
  return new TriggeredWindows(spec, new AccumulatorStore(aggregator), results, context);
}

function addFailureOf(context: OperatorContext): AddFailure {
  let last: { columns: Columns; row: number } | undefined;
  const isBatch = (columns: Columns): columns is Batch => 'ordinals' in columns;
  return (columns, row, error) => {
    // Behind an evictor a record is added when its window fires, which is too late to reject it.
    if (!isBatch(columns)) throw error;
    // A record is added to each of its windows, but can be rejected only once.
    if (last?.columns !== columns || last.row !== row) context.fail({ input: 0, batch: columns }, row, error);
    last = { columns, row };
  };
}
