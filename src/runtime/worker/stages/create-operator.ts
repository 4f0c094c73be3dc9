/* Makes the operator that a node of the plan describes. */

import { Deduplication } from '../../../operators/deduplicate.js';
import { AsOfJoin } from '../../../operators/joins/as-of-join.js';
import { IntervalJoin } from '../../../operators/joins/interval-join.js';
import type { KeyedOperator, OperatorContext } from '../../../operators/operator.js';
import { OverAggregation } from '../../../operators/over/over.js';
import { ProcessOperator } from '../../../operators/process.js';
import { Ranker } from '../../../operators/ranking/ranker.js';
import { createWindows } from '../../../operators/windows/create.js';
import type { KeyedNode } from '../../../plan/plan.js';

export function createOperator(node: KeyedNode, context: OperatorContext): KeyedOperator {
  switch (node.kind) {
    case 'window':
      return createWindows(node.spec, context);
    case 'process':
      return new ProcessOperator(node.spec, context);
    case 'join':
      return new IntervalJoin(node.spec, context);
    case 'asOfJoin':
      return new AsOfJoin(node.spec, context);
    case 'deduplicate':
    case 'inTimeOrder':
      return new Deduplication(node.spec, context);
    case 'over':
      return new OverAggregation(node.spec, context);
    case 'top':
      return new Ranker(node.spec, context);
  }
}
