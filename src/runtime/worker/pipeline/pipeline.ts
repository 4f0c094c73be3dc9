/* The nodes of one stage after its first, fused into calls that pass batches on. */

import { type Batch, isEmpty, selectRows } from '../../../data/batch.js';
import { type Ordinals, singleOrdinal } from '../../../data/ordinals.js';
import type { ShapeTable } from '../../../data/packed/shape-table.js';
import { UnsendableError } from '../../../data/uncloneable.js';
import { assert } from '../../../errors.js';
import type { Conventions } from '../../../formats/dialect.js';
import type { Warn } from '../../../notices.js';
import { MAIN_PORT } from '../../../operators/operator.js';
import { shortlistedRowsOf } from '../../../operators/ranking/shortlist.js';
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
import { lowerOf } from '../../flow/progress.js';
import type { Inspector } from '../../inspection.js';
import type { Epoch } from '../../protocol.js';
import type { Consumer, PipelinePart, Work, WorkerContext } from '../context.js';
import { type BatchTransform, futureGuard, toTextRuns, withCopiedRecords, withKeys } from './batch-transforms.js';
import { createChain } from './create-chain.js';
import type { ChainLink, Remainder } from './function-chain.js';
import { Generators } from './generators.js';
import { withKeyTypesTold } from './key-types.js';
import { Outbox } from './outbox.js';
import { type Locator, Rejecter } from './rejecter.js';
import { EdgeSender, outputSender } from './senders.js';

/** The bound of a stage that has fed all of its epoch. */
export const END_OF_EPOCH: Ordinals = singleOrdinal(Number.POSITIVE_INFINITY, Number.POSITIVE_INFINITY);

/**
 * Functions can make far more than they are given, so they pass a batch on in pieces: the first at once, and the others
 * when the pipeline is drained. Whoever feeds it a batch must drain it before feeding more or changing that batch.
 */
export class Pipeline {
  /** Memory that lasts until the pipeline has been drained. */
  readonly arena = new Arena();
  readonly outbox: Outbox;
  readonly sendRejections: Consumer;
  /** Whether it has a flatMap. */
  canMultiply = false;
  locator: Locator | undefined;
  /** How the input writes its values, while a source of bytes is putting records through. */
  conventions: Conventions = {};
  /** For a stage with one edge: takes out of each batch the rows that need not cross it. */
  beforeEdge: BatchTransform | undefined;
  /** Readers come before what they read from, so they have begun an epoch when its first marks reach them. */
  readonly #parts: PipelinePart[] = [];
  /** The last must be done first, since its batch may be a piece of one before it. */
  readonly #remainders: { readonly remainder: Remainder; readonly node: number; readonly arenaSize: number }[] = [];

  constructor(
    private readonly context: WorkerContext,
    private readonly firstNode: number,
  ) {
    this.outbox = new Outbox(context, firstNode);
    this.sendRejections = outputSender(context, this.outbox, firstNode);
  }

  get warn(): Warn {
    return this.context.warn;
  }

  get shapes(): ShapeTable {
    return this.context.shapes;
  }

  get nextClockMs(): number {
    return this.#parts.reduce((earliestMs, part) => Math.min(earliestMs, part.nextClockMs ?? END_OF_TIME), END_OF_TIME);
  }

  get silentUntilMs(): number {
    return this.#parts.reduce(
      (earliestMs, part) => Math.min(earliestMs, part.silentUntilMs ?? END_OF_TIME),
      END_OF_TIME,
    );
  }

  /** Whether `drain` can be left out, as it can after most small batches. */
  get isDrained(): boolean {
    return this.#remainders.length === 0 && this.arena.size === 0 && !this.outbox.needsPacing;
  }

  beginEpoch(epoch: Epoch): void {
    this.outbox.begin(epoch);
    for (const part of this.#parts) part.beginEpoch?.(epoch);
  }

  /** Passes on what is left of the last batch, as fast as the receivers take it. Nothing before `next` will be fed. */
  *drain(next: Ordinals): Work {
    const { outbox, arena } = this;
    for (;;) {
      if (outbox.needsPacing)
        yield* outbox.pace(
          this.#remainders.reduce((bound, each) => lowerOf(bound, each.remainder.next) ?? bound, next),
        );
      const last = this.#remainders.pop();
      arena.release(last?.arenaSize);
      if (!last) return;
      this.#blaming(last.node, last.remainder.goOn)(undefined);
    }
  }

  /** As `drain`, from within a call that cannot stop. Unless it may hold the thread, it does not wait for the receivers. */
  drainAtOnce(next: Ordinals, mayBlock: boolean): void {
    for (const canGoOn of this.drain(next)) if (mayBlock) this.context.block(this.firstNode, canGoOn);
  }

  endEpoch(): void {
    this.outbox.end();
  }

  inspect(viewOf: Inspector): void {
    for (const part of this.#parts) part.inspect?.(viewOf);
  }

  save(stateOf: Saver): void {
    for (const part of this.#parts) part.save?.(stateOf);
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
    return this.#blaming(port.node, (batch: Batch) => {
      context.results += batch.ordinals.count * resultsPerRow;
      if (!isEmpty(batch)) for (const consume of consumers) consume(batch);
    });
  }

  /** For a port whose batches have only records and times, once the functions of `links` have made them. */
  produce(port: Port, links: readonly ChainLink[] = []): Consumer {
    const demand = demandOn(this.context.plan, port);
    const next = this.relay(port);
    if (links.length + demand.columns.length === 0) return next;
    return this.chainTo(next, port, demand, links);
  }

  /** Calls the functions of `links`, and then fills the columns of `demand` for the port. */
  chainTo(next: Consumer, port: Port, demand: Demand, links: readonly ChainLink[], needsObjects = false): Consumer {
    const { plan } = this.context;
    const hasReaderHere = readersOf(plan, port).some(({ node }) => !sendsRecords(plan.nodes[node]));
    const end = {
      demand,
      rejecter: this.rejecterOf(port.node),
      failsRun: this.context.onError === 'fail',
      areAsRead: isFilteredSource(plan, port.node),
      keepsObjects: demand.record !== 'never' && (needsObjects || hasReaderHere),
    };
    this.canMultiply ||= links.some(({ kind }) => kind === 'flatMap');
    const postpone = (remainder: Remainder): void =>
      void this.#remainders.push({ remainder, node: port.node, arenaSize: this.arena.size });
    const consume = this.#blaming(port.node, createChain(links, { ...end, postpone }, this, next));
    return (batch) => (batch.ordinals.count > 0 ? consume(batch) : next(batch));
  }

  generatorsOf(node: number, timing: Timing | undefined, channels: Iterable<number>): Generators {
    const tracePort = { node, name: TRACE_PORT };
    const trace = readersOf(this.context.plan, tracePort).length > 0 ? this.produce(tracePort) : undefined;
    const guard = futureGuard(timing?.maxAheadMs, this.rejecterOf(node), this.arena);
    return this.#add(
      new Generators(this.context, node, timing, channels, this.relay({ node, name: MAIN_PORT }), trace, guard),
    );
  }

  #consumerOf(reader: Reader): Consumer {
    const { context } = this;
    const node = context.plan.nodes[reader.node];
    const main = { node: reader.node, name: MAIN_PORT };
    assert(node.kind !== 'source', 'a source reads from no port');
    if (node.kind === 'output') return outputSender(context, this.outbox, reader.node);
    if ('edges' in node) {
      const sender = this.#add(new EdgeSender(context, this.outbox, reader, node.edges[reader.input]));
      return withKeyTypesTold(context, reader, this.outbox, (batch) => sender.send(this.beforeEdge?.(batch) ?? batch));
    }
    if (node.kind === 'watermarks') {
      const generators = this.generatorsOf(reader.node, node.timing, [context.worker]);
      return (batch) => generators.accept(batch, context.worker);
    }
    if (node.kind === 'text') return chain(toTextRuns(node.format, context, this.arena), this.produce(main));
    if (node.kind === 'shortlist')
      return chain((batch) => selectRows(batch, shortlistedRowsOf(batch, node.spec), this.arena), this.produce(main));
    const apply = this.#fuse(reader.node, node, []);
    return node.key ? withKeyTypesTold(context, reader, this.outbox, chain(withKeys(node.key), apply)) : apply;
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
  #blaming<Given>(node: number, act: (given: Given) => void): (given: Given) => void {
    return (given) => {
      try {
        act(given);
      } catch (error) {
        throw error instanceof UnsendableError
          ? new OperatorError(labelOf(this.context.plan, node), error.value, error)
          : error;
      }
    };
  }

  #add<Part extends PipelinePart>(part: Part): Part {
    this.#parts.push(part);
    return part;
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
