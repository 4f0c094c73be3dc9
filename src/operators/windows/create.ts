import { Accumulators } from '../aggregates/accumulators.js';
import { canUseSlices } from '../aggregates/spec.js';
import type { KeyedOperator, OperatorContext } from '../operator.js';
import { CellStore, ElementStore } from './contents.js';
import { createGrid } from './create-grid.js';
import { ResultOutlet } from './results.js';
import { SessionWindows } from './session-windows.js';
import { SlicedWindows } from './sliced-windows.js';
import type { WindowSpec } from './spec.js';
import { TriggeredWindows } from './triggered-windows.js';

/** The fastest operator that gives these windows' answers. */
export function createWindows(spec: WindowSpec, context: OperatorContext): KeyedOperator {
  const { assigner, trigger, evictor, allowedLatenessMs, aggregates } = spec;
  const accumulators = new Accumulators(aggregates, context.keys.kernels);
  const results = new ResultOutlet(spec, accumulators, context);
  if (evictor) return new TriggeredWindows(spec, new ElementStore(spec, evictor, accumulators), results, context);
  if (assigner.type !== 'global' && assigner.time === 'event' && trigger.type === 'default') {
    if (assigner.type === 'session')
      return new SessionWindows(assigner, allowedLatenessMs, accumulators, results, context);
    const grid = createGrid(assigner);
    if (!grid.overlaps || aggregates.every(canUseSlices))
      return new SlicedWindows(grid, allowedLatenessMs, accumulators, results, context);
  }
  return new TriggeredWindows(spec, new CellStore(accumulators), results, context);
}
