import type { Plan } from '../../plan/plan.js';
import type { Epochs } from './epochs.js';
import type { Split } from './input/split.js';
import type { Collector } from './output/collector.js';
import type { WorkerGroup } from './worker-group.js';

/** The parts of a run that is under way, for those that look across them. */
export interface RunParts {
  readonly plan: Plan;
  readonly splits: readonly Split[];
  readonly workers: WorkerGroup;
  readonly epochs: Epochs;
  readonly collector: Collector;
}
