import { type Batch, isEmpty } from '../../../data/batch.js';
import type { ShapeTable } from '../../../data/packed/shape-table.js';
import { UnsendableError } from '../../../data/uncloneable.js';
import { assert } from '../../../errors.js';
import type { Conventions } from '../../../formats/dialect.js';
import { MAIN_PORT } from '../../../operators/operator.js';
import { type Demand, demandOn, type Reader, readersOf } from '../../../plan/demand.js';
import {
  type FunctionNode,
  isFunctionNode,
  labelOf,
  type PlanNode,
  type Port,
  type Timing,
  TRACE_PORT,
} from '../../../plan/plan.js';
import { isFilteredSource, takesResults } from '../../../plan/topology.js';
import { END_OF_TIME } from '../../../time/marks.js';
import { Arena } from '../../../transport/buffer-pool.js';
import type { Saver } from '../../checkpoint/checkpoint.js';
import { OperatorError } from '../../failure.js';
import type { Inspector } from '../../inspection.js';
import type { Epoch } from '../../protocol.js';
import type { Consumer, EpochListener, WorkerContext } from '../context.js';
import { type BatchTransform, futureGuard, toTextRuns, withCopiedRecords, withKeys } from './batch-transforms.js';
import { createChain } from './create-chain.js';
import type { ChainLink } from './function-chain.js';
import { Generators } from './generators.js';
import { type Locator, Rejecter } from './rejecter.js';
import { EdgeSender, OutputSender } from './senders.js';

/** The nodes of one stage after its first, fused into calls that pass batches on. */
export class Pipeline {
  /** Memory that lasts until the end of the epoch. */
  readonly arena = new Arena();
  readonly rejections: OutputSender;
  locator: Locator | undefined;
  /** How the input writes its values, while a source of bytes is putting records through. */
  conventions: Conventions = {};
  /** For a stage with one edge: takes out of each batch the rows that need not cross it. */
  beforeEdge: BatchTransform | undefined;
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

  get shapes(): ShapeTable {
    return this.context.shapes;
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
      return readers.length > 1 && mayChangeRecords(context.plan.nodes[reader.node])
        ? chain(withCopiedRecords, consume)
        : consume;
    });
    const resultsPerRow = readers.filter(({ node }) => takesResults(context.plan, node)).length;
    return this.#blaming(port.node, (batch) => {
      context.results += batch.ordinals.count * resultsPerRow;
      if (!isEmpty(batch)) for (const consume of consumers) consume(batch);
    });
  }

  /** For a port whose batches have only records and times, once the functions of `links` have made them. */
  produce(port: Port, links: readonly ChainLink[] = []): Consumer {
    const demand = demandOn(this.context.plan, port);
    const next = this.relay(port);
    if (links.length + demand.columns.length === 0) return next;
    return chain(this.chainTo(port, demand, links), next);
  }

  /** Calls the functions of `links`, and then fills the columns of `demand` for the port. */
  chainTo(port: Port, demand: Demand, links: readonly ChainLink[] = [], needsObjects = false): BatchTransform {
    const { plan } = this.context;
    const hasReaderHere = readersOf(plan, port).some(({ node }) => !sendsRecords(plan.nodes[node]));
    const end = {
      demand,
      rejecter: this.rejecterOf(port.node),
      areAsRead: isFilteredSource(plan, port.node),
      keepsObjects: demand.record !== 'never' && (needsObjects || hasReaderHere),
    };
    return this.#blaming(port.node, createChain(links, end, this));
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
      return (batch) => sender.send(this.beforeEdge && batch.ordinals.count > 0 ? this.beforeEdge(batch) : batch);
    }
    if (node.kind === 'watermarks') {
      const generators = this.generatorsOf(reader.node, node.timing, [context.worker]);
      return (batch) => generators.accept(batch, context.worker);
    }
    if (node.kind === 'text') return chain(toTextRuns(node.format, context, this.arena), this.produce(main));
    const apply = this.#fuse(reader.node, node, []);
    return node.key ? chain(withKeys(node.key), apply) : apply;
  }

  /** Takes in functions for as long as each is the only reader of the one before. */
  #fuse(id: number, { kind, apply }: FunctionNode, earlier: readonly ChainLink[]): Consumer {
    const { plan } = this.context;
    const port = { node: id, name: MAIN_PORT };
    const links = [...earlier, { kind, apply, rejecter: this.rejecterOf(id, 0) }];
    const [reader, ...others] = readersOf(plan, port);
    const next = plan.nodes[reader.node];
    return others.length === 0 && isFunctionNode(next) && !next.key
      ? this.#fuse(reader.node, next, links)
      : this.produce(port, links);
  }

  /** A record that cannot be sent is the fault of the operator that made it. */
  #blaming<Result>(node: number, consume: (batch: Batch) => Result): (batch: Batch) => Result {
    return (batch) => {
      try {
        return consume(batch);
      } catch (error) {
        throw error instanceof UnsendableError
          ? new OperatorError(labelOf(this.context.plan, node), error.value, error)
          : error;
      }
    };
  }

  #listen<Listener extends EpochListener>(listener: Listener): Listener {
    this.#listeners.push(listener);
    return listener;
  }
}

function sendsRecords(node: PlanNode): boolean {
  return 'edges' in node || node.kind === 'output';
}

/** The other readers only encode what they are given. */
function mayChangeRecords(node: PlanNode): boolean {
  return isFunctionNode(node) || node.kind === 'watermarks';
}

function chain(step: BatchTransform, next: Consumer): Consumer {
  return (batch: Batch) => next(batch.ordinals.count > 0 ? step(batch) : batch);
}
