import { type Batch, isEmpty } from '../../../data/batch.js';
import { UnsendableError } from '../../../data/uncloneable.js';
import { assert } from '../../../errors.js';
import type { Conventions } from '../../../formats/dialect.js';
import { MAIN_PORT } from '../../../operators/operator.js';
import type { BatchTransform } from '../../../operators/transforms/transform.js';
import { demandOn, type Reader, readersOf } from '../../../plan/demand.js';
import { labelOf, type PlanNode, type Port, type Timing, TRACE_PORT } from '../../../plan/plan.js';
import { isFilteredSource, takesResults } from '../../../plan/topology.js';
import { END_OF_TIME } from '../../../time/marks.js';
import { Arena } from '../../../transport/buffer-pool.js';
import type { Saver } from '../../checkpoint/checkpoint.js';
import { OperatorError } from '../../failure.js';
import type { Inspector } from '../../inspection.js';
import type { Epoch } from '../../protocol.js';
import type { Consumer, EpochListener, WorkerContext } from '../context.js';
import { Generators } from './generators.js';
import { type Locator, Rejecter } from './rejecter.js';
import { EdgeSender, OutputSender } from './senders.js';
import { copyStep, functionStep, futureGuard, projectionStep, textStep, withKeyStep } from './steps.js';

/** The nodes of one stage after its first, fused into calls that pass batches on. */
export class Pipeline {
  /** Memory that lasts until the end of the epoch. */
  readonly arena = new Arena();
  readonly rejections: OutputSender;
  locator: Locator | undefined;
  /** How the input writes its values, while a source of bytes is putting records through. */
  conventions: Conventions = {};
  /** The number of the epoch that is running. */
  epoch = 0;
  /** Readers come before what they read from, so they have begun an epoch when its first marks reach them. */
  readonly #listeners: EpochListener[] = [];

  constructor(
    private readonly context: WorkerContext,
    firstNode: number,
  ) {
    this.rejections = this.#listen(new OutputSender(context, firstNode));
  }

  get nextClockMs(): number {
    return Math.min(...this.#listeners.map(({ nextClockMs = END_OF_TIME }) => nextClockMs));
  }

  runEpoch(epoch: Epoch, feed: () => void): void {
    this.epoch = epoch.number;
    for (const listener of this.#listeners) listener.beginEpoch?.(epoch);
    feed();
    for (const listener of this.#listeners) listener.endEpoch?.();
    this.arena.release();
  }

  inspect(viewOf: Inspector): void {
    for (const listener of this.#listeners) listener.inspect?.(viewOf);
  }

  save(stateOf: Saver): void {
    for (const listener of this.#listeners) listener.save?.(stateOf);
  }

  rejecterOf(node: number, input?: number): Rejecter {
    return new Rejecter(this.context, node, this, input);
  }

  /** For a port whose batches already have the columns that its readers need. */
  relay(port: Port): Consumer {
    const { context } = this;
    const readers = readersOf(context.plan, port);
    const consumers = readers.map((reader) => {
      const consume = this.#consumerOf(reader);
      // A function may change the record that it is given, which the other branches of a fork must not see.
      return readers.length > 1 && mayChangeRecords(context.plan.nodes[reader.node])
        ? chain(copyStep, consume)
        : consume;
    });
    const resultsPerRow = readers.filter(({ node }) => takesResults(context.plan, node)).length;
    return (batch) => {
      context.results += batch.ordinals.count * resultsPerRow;
      try {
        if (!isEmpty(batch)) for (const consume of consumers) consume(batch);
      } catch (error) {
        // A record that cannot be sent is the fault of the operator that made it.
        throw error instanceof UnsendableError
          ? new OperatorError(labelOf(context.plan, port.node), error.value, error)
          : error;
      }
    };
  }

  /** For a port whose batches have only records and times. */
  produce(port: Port): Consumer {
    const { columns } = demandOn(this.context.plan, port);
    const next = this.relay(port);
    if (columns.length === 0) return next;
    const areAsRead = isFilteredSource(this.context.plan, port.node);
    return chain(projectionStep(columns, areAsRead, this.rejecterOf(port.node), this), next);
  }

  generatorsOf(node: number, timing: Timing | undefined, channels: Iterable<number>): Generators {
    const tracePort = { node, name: TRACE_PORT };
    const trace = readersOf(this.context.plan, tracePort).length > 0 ? this.produce(tracePort) : undefined;
    const guard = futureGuard(timing?.maxAheadMs, this.rejecterOf(node), this.arena);
    return this.#listen(
      new Generators(this.context, node, timing, channels, this.relay({ node, name: MAIN_PORT }), trace, guard),
    );
  }

  #consumerOf(reader: Reader): Consumer {
    const { context } = this;
    const node = context.plan.nodes[reader.node];
    const main = { node: reader.node, name: MAIN_PORT };
    assert(node.kind !== 'source', 'a source reads from no port');
    if ('edges' in node || node.kind === 'output') {
      const sender = this.#listen(
        'edges' in node
          ? new EdgeSender(context, reader, node.edges[reader.input])
          : new OutputSender(context, reader.node),
      );
      return (batch) => sender.send(batch);
    }
    if (node.kind === 'watermarks') {
      const generators = this.generatorsOf(reader.node, node.timing, [context.worker]);
      return (batch) => generators.accept(batch, context.worker);
    }
    if (node.kind === 'text') return chain(textStep(node.format, context, this.arena), this.produce(main));
    const apply = chain(functionStep(node, this.rejecterOf(reader.node, 0), this.arena), this.produce(main));
    return node.key ? chain(withKeyStep(node.key), apply) : apply;
  }

  #listen<Listener extends EpochListener>(listener: Listener): Listener {
    this.#listeners.push(listener);
    return listener;
  }
}

/** The other readers only encode what they are given. */
function mayChangeRecords({ kind }: PlanNode): boolean {
  return kind === 'map' || kind === 'filter' || kind === 'flatMap' || kind === 'watermarks';
}

function chain(step: BatchTransform, next: Consumer): Consumer {
  return (batch: Batch) => next(batch.ordinals.count > 0 ? step(batch) : batch);
}
