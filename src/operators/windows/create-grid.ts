import { CalendarGrid } from './calendar-grid.js';
import { type Grid, RegularGrid } from './grid.js';
import type { CalendarAssigner, RegularAssigner } from './spec.js';

export function createGrid(assigner: RegularAssigner | CalendarAssigner): Grid {
  return assigner.type === 'regular' ? new RegularGrid(assigner) : new CalendarGrid(assigner);
}
