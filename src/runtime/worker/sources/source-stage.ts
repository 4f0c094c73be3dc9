import type { SourceNode } from '../../../plan/plan.js';
import { homeOf, type SourceLayout, sourceLayoutOf } from '../../../plan/topology.js';
import { Queue } from '../../../transport/queue.js';
import type { Saver } from '../../checkpoint/checkpoint.js';
import type { Inspector } from '../../inspection.js';
import type { Epoch } from '../../protocol.js';
import type { Stage, WorkerContext } from '../context.js';
import type { Generators } from '../pipeline/generators.js';
import { Pipeline } from '../pipeline/pipeline.js';
import type { Rejecter } from '../pipeline/rejecter.js';

/** A stage that takes its input from the coordinator, and so can run each epoch as soon as it is announced. */
export abstract class SourceStage implements Stage {
  protected readonly sourceLayout: SourceLayout;
  protected readonly splitNames: string[];
  protected readonly pipeline: Pipeline;
  protected readonly generators: Generators;
  protected readonly rejecter: Rejecter;
  readonly #epochs = new Queue<Epoch>();

  constructor(
    protected readonly context: WorkerContext,
    protected readonly id: number,
    protected readonly node: SourceNode,
  ) {
    this.sourceLayout = sourceLayoutOf(context.plan, id, node);
    this.splitNames = context.splits[id].map(({ name }) => name);
    this.pipeline = new Pipeline(context, id);
    this.rejecter = this.pipeline.rejecterOf(id);
    this.generators = this.pipeline.generatorsOf(
      id,
      node.timing,
      [...this.splitNames.keys()].filter((split) => this.#isHere(split)),
    );
  }

  get nextClockMs(): number {
    return this.pipeline.nextClockMs;
  }

  abstract receive(sender: number, input: number, frame: Uint8Array): void;

  expect(epoch: Epoch): void {
    this.#epochs.push(epoch);
  }

  step(): boolean {
    const epoch = this.#epochs.shift();
    for (const { source, name } of epoch?.addedSplits ?? []) if (source === this.id) this.#addSplit(name);
    if (epoch) this.pipeline.runEpoch(epoch, () => this.feed(epoch));
    return epoch !== undefined;
  }

  inspect(viewOf: Inspector): void {
    this.pipeline.inspect(viewOf);
  }

  save(stateOf: Saver): void {
    this.pipeline.save(stateOf);
  }

  protected abstract feed(epoch: Epoch): void;

  #isHere(split: number): boolean {
    const { parallelism, worker } = this.context;
    return this.sourceLayout.dealing.type !== 'split' || homeOf(this.id, split, parallelism) === worker;
  }

  #addSplit(name: string): void {
    const split = this.splitNames.push(name) - 1;
    this.context.splits[this.id].push({ name, isLive: true, isPlainFile: false });
    if (this.#isHere(split)) this.generators.addChannel(split);
  }
}
