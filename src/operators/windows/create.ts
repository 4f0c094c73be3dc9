import type { KeyedOperator, OperatorContext } from '../operator.js';
import { RegularGrid } from './grid.js';
import { SlicedWindows } from './sliced-windows.js';
import type { WindowSpec } from './spec.js';

export function createWindows(spec: WindowSpec, context: OperatorContext): KeyedOperator {
  return new SlicedWindows(spec, new RegularGrid(spec.assigner), context);
}
