/* A stage that takes its input from the coordinator, and so can run each epoch as soon as it is announced. */

import { findOrdinal, type Ordinals } from '../../../data/ordinals.js';
import type { SourceNode } from '../../../plan/plan.js';
import { homeOf, type SourceLayout, sourceLayoutOf } from '../../../plan/topology.js';
import type { Epoch } from '../../protocol.js';
import type { Work, WorkerContext } from '../context.js';
import type { Generators } from '../pipeline/generators.js';
import type { Rejecter } from '../pipeline/rejecter.js';
import { Stage } from '../stage.js';

/** Few enough that what a flatMap makes of them can wait, and enough to be worth a batch. */
const MOST_ROWS_OUT_OF_TURN = 256;

export abstract class SourceStage extends Stage {
  protected readonly sourceLayout: SourceLayout;
  protected readonly splitNames: string[];
  protected readonly generators: Generators;
  protected readonly rejecter: Rejecter;

  constructor(
    context: WorkerContext,
    id: number,
    protected readonly node: SourceNode,
  ) {
    super(context, id);
    this.sourceLayout = sourceLayoutOf(context.plan, id, node);
    this.splitNames = context.splits[id].map(({ name }) => name);
    this.rejecter = this.pipeline.rejecterOf(id);
    this.generators = this.pipeline.generatorsOf(
      id,
      node.timing,
      [...this.splitNames.keys()].filter((split) => this.#isHere(split)),
    );
  }

  protected canBegin(): boolean {
    return true;
  }

  protected *run(epoch: Epoch): Work {
    for (const { source, name } of epoch.addedSplits) if (source === this.id) this.addSplit(name);
    this.pipeline.beginEpoch(epoch);
    if (this.isWaitedFor) yield* this.feed(epoch);
  }

  protected abstract feed(epoch: Epoch): Work;

  /**
   * Where to stop feeding the rows of one split, if another's next row has the ordinal `rival`. Receivers cannot use what
   * comes after that row before they have had it. That matters only if a flatMap can make much of each row.
   */
  protected endOfTurn(rows: Ordinals, from: number, rival: Ordinals | undefined): number {
    if (!(rival && this.pipeline.canMultiply)) return rows.count;
    return Math.min(rows.count, findOrdinal(rows, from, rival, 0) + MOST_ROWS_OUT_OF_TURN);
  }

  #isHere(split: number): boolean {
    const { parallelism, worker } = this.context;
    return this.sourceLayout.dealing.type !== 'split' || homeOf(this.id, split, parallelism) === worker;
  }

  protected addSplit(name: string): void {
    const split = this.splitNames.push(name) - 1;
    this.context.splits[this.id].push({ name, isLive: true, isPlainFile: false });
    if (this.#isHere(split)) this.generators.addChannel(split);
  }
}
