/* What the parts of one worker share, and how they hand each other batches and work. */

import type { Batch } from '../../data/batch.js';
import type { ShapeTable } from '../../data/packed/shape-table.js';
import type { Warn } from '../../notices.js';
import type { Plan } from '../../plan/plan.js';
import type { Mesh } from '../../transport/mesh.js';
import type { Inheritance } from '../checkpoint/changes/inheritance.js';
import type { Saver } from '../checkpoint/checkpoint.js';
import type { Credit } from '../flow/credit.js';
import type { Progress } from '../flow/progress.js';
import type { Roster } from '../flow/roster.js';
import type { Inspector } from '../inspection.js';
import type { Epoch, NodeReport, WorkerSetup } from '../protocol.js';
import type { Audience } from './audience.js';
import type { Sampler } from './sampling/sampler.js';

/** What the stages of one worker share. */
export interface WorkerContext extends Omit<WorkerSetup, 'recipe' | 'mesh' | 'shapes' | 'roster' | 'credit'> {
  readonly plan: Plan;
  readonly mesh: Mesh;
  readonly shapes: ShapeTable;
  readonly roster: Roster;
  readonly credit: Credit;
  readonly progress: Progress;
  readonly audience: Audience;
  readonly worker: number;
  readonly sampler: Sampler | undefined;
  /** Sends the notice to the coordinator at once, so that it arrives even if the epoch never ends. */
  readonly warn: Warn;
  /** By node, if the run goes on from a checkpoint. */
  readonly inherited: readonly (Inheritance | undefined)[];
  /** Input records so far, and results. */
  read: number;
  results: number;
  /** As in the next report. */
  recordMs: number;
  /** The figures that the worker reports for a node. */
  reportOf(node: number): NodeReport;
  /** Holds the whole thread until the condition is true. Frames move meanwhile, and the stages after `stage` run. */
  block(stage: number, until: () => boolean): void;
}

export type Consumer = (batch: Batch) => void;

/** Work that can stop. It yields the condition on which it can go on, and whatever makes that true rings the bell. */
export type Work = Generator<() => boolean, void>;

/** A part of a stage that has state, or that needs to know of epochs. */
export interface PipelinePart {
  readonly nextClockMs?: number;
  readonly silentUntilMs?: number;
  beginEpoch?(epoch: Epoch): void;
  inspect?(viewOf: Inspector): void;
  save?(stateOf: Saver): void;
}
