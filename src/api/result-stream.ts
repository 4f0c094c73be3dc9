/* What comes out of an operator with one input: its results, and the records that came too late for it. */

import { type LateRecord, latePort } from '../operators/operator.js';
import { atPort, type Lineage } from './lineage.js';
import { type Nameable, nameable } from './naming.js';
import type { Stream, StreamMaker } from './stream.js';

/** The results of an operator over records of type `Input`. */
export interface ResultStream<Result, Input> extends Stream<Result>, Nameable {
  /** The records that came too late for it: for windows, too late for every one of theirs. */
  readonly lateRecords: Stream<LateRecord<Input>>;
}

/** Steps without state may lie between the `operator` and its `results`. */
export function withLate<Result, Input>(
  results: Stream<Result>,
  operator: Lineage,
  streamOf: StreamMaker,
): ResultStream<Result, Input> {
  return Object.assign(nameable(results, operator), {
    lateRecords: streamOf<LateRecord<Input>>(atPort(operator, latePort(0))),
  });
}
