import type { Batch } from '../../data/batch.js';
import type { ShapeTable } from '../../data/packed/shape-table.js';
import type { Plan } from '../../plan/plan.js';
import type { Mesh } from '../../transport/mesh.js';
import type { Saver, WorkerState } from '../checkpoint/checkpoint.js';
import type { Inspector } from '../inspection.js';
import type { Epoch, NodeReport, WorkerSetup } from '../protocol.js';
import type { Sampler } from './sampler.js';

/** What the stages of one worker share. */
export interface WorkerContext extends Omit<WorkerSetup, 'recipe' | 'mesh' | 'shapes'> {
  readonly plan: Plan;
  readonly mesh: Mesh;
  readonly shapes: ShapeTable;
  readonly worker: number;
  readonly sampler: Sampler | undefined;
  /** By worker, of the run that this one goes on from. It is emptied once the stages are built. */
  restored: readonly WorkerState[];
  /** Input records so far, and results. */
  read: number;
  results: number;
  /** The figures that the worker reports for a node. */
  reportOf(node: number): NodeReport;
}

export type Consumer = (batch: Batch) => void;

/** A source or a receiver, with all that follows it up to the next edges. It runs one whole epoch at a time. */
export interface Stage {
  readonly nextClockMs: number;
  receive(sender: number, input: number, frame: Uint8Array): void;
  /** Announces the next epoch. */
  expect(epoch: Epoch): void;
  /** Runs the oldest epoch if all its input is here. Returns whether it did. */
  step(): boolean;
  inspect(viewOf: Inspector): void;
  /** Called between epochs. A stage restores itself when it is built. */
  save(stateOf: Saver): void;
  /** The run is over, so nothing may be left that would wake the thread. */
  close?(): void;
}

/** A part of a stage that has work to do at the bounds of an epoch. */
export interface EpochListener {
  readonly nextClockMs?: number;
  beginEpoch?(epoch: Epoch): void;
  endEpoch?(): void;
  inspect?(viewOf: Inspector): void;
  save?(stateOf: Saver): void;
}
