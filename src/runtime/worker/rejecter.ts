import { EMPTY_BATCH } from '../../data/batch.js';
import { type Paths, PathsBuilder } from '../../data/paths.js';
import { labelOf } from '../../plan/plan.js';
import { pathWidthOf } from '../../plan/topology.js';
import { OperatorError } from '../failure.js';
import { type Rejection, textOfRecord } from '../rejection.js';
import type { WorkerContext } from './context.js';
import type { OutputSender } from './senders.js';

/** Finds the input record with the given second part of a path, while a source is putting it through its stage. */
export type Locator = (place: number) => Omit<Rejection, 'reason' | 'text'> & { readonly text?: string };

/** Collects the records that one node turns away from a batch. */
export class Rejecter {
  readonly #paths: PathsBuilder;
  #rejections: Rejection[] = [];

  constructor(
    private readonly context: WorkerContext,
    private readonly node: number,
    private readonly stage: { readonly locator: Locator | undefined; readonly rejections: OutputSender },
  ) {
    this.#paths = new PathsBuilder(pathWidthOf(context.plan, node));
  }

  reject(paths: Paths, row: number, record: unknown, reason: string): void {
    const place = this.stage.locator?.(paths.parts[row * paths.width + 1]);
    const { source = labelOf(this.context.plan, this.node), line = null, text = textOfRecord(record) } = place ?? {};
    this.add(paths, row, { source, line, reason, text });
  }

  /** Call when one of the job's functions has thrown on a record. */
  fail(_paths: Paths, _row: number, record: unknown, error: unknown): void {
    throw new OperatorError(labelOf(this.context.plan, this.node), record, error);
  }

  add(paths: Paths, row: number, rejection: Rejection): void {
    this.#paths.push(paths, row);
    this.#rejections.push(rejection);
    this.context.reportOf(this.node).rejected++;
  }

  /** Call after each batch. */
  flush(): void {
    if (this.#rejections.length === 0) return;
    this.stage.rejections.send({ ...EMPTY_BATCH, paths: this.#paths.take(), values: [this.#rejections] });
    this.#rejections = [];
  }
}
