import type { Pending } from '../../operators/operator.js';
import { isKeyed, labelOf } from '../../plan/plan.js';
import { keyedNodesOf } from '../../plan/topology.js';
import { START_OF_TIME } from '../../time/marks.js';
import { type Channel, channelsOf, type Situation } from './channels.js';
import type { Explanation, OperatorExplanation } from './explanation.js';
import { clockText, healthyText, heldText, namesText, quietText, subjectText } from './sentences.js';

const isQuiet = ({ state }: Channel): boolean => state === 'quiet' || state === 'silent' || state === 'idle';

/** Some channel is always the lowest. That is a stall only if it has stopped, or the others would have let something fire. */
function isHeld(open: readonly Channel[], next: Pending | undefined): boolean {
  const behind = open.filter(({ holds, behindMs }) => holds && behindMs > 0);
  if (behind.length === 0) return false;
  if (next && open.some(({ watermark }) => watermark >= next.due)) return true;
  return behind.some(
    ({ state }) => state === 'silent' || state === 'paused' || (state === 'quiet' && !open.every(isQuiet)),
  );
}

function explainOperator(situation: Situation, id: number, mayOmitName: boolean): OperatorExplanation {
  const name = labelOf(situation.plan, id);
  const views = situation.inspections.flatMap((nodes) => nodes[id] ?? []);
  const watermark = Math.min(...views.map(({ watermarkMs = START_OF_TIME }) => watermarkMs));
  const next = views
    .flatMap(({ pending }) => pending)
    .sort((left, right) => left.due - right.due)
    .at(0);
  const all = channelsOf(situation, id);
  const open = all.filter(({ state }) => state !== 'ended');
  const holders = all.filter(({ holds }) => holds);
  const subject = subjectText(name, next, mayOmitName);
  const known = {
    name,
    watermark,
    next,
    channels: all.map(({ kind, timing, feeds, outageReason, ...channel }) => channel),
  };

  const unreachable = open.filter(({ state }) => state === 'unreachable');
  const cutOff = unreachable.length === open.length ? unreachable : unreachable.filter(({ holds }) => holds);
  if (cutOff.length > 0) return { ...known, stall: 'held', text: heldText(subject, cutOff, situation) };
  if (isHeld(open, next)) return { ...known, stall: 'held', text: heldText(subject, holders, situation) };
  if (!next || open.length === 0)
    return {
      ...known,
      stall: undefined,
      text: `Nothing in "${name}" is waiting for its watermark (${clockText(watermark)}).`,
    };
  const isKeptBack = holders.some(
    ({ state, timing }) =>
      state === 'paused' || state === 'back-pressured' || timing?.channel.generator.type === 'none',
  );
  if (isKeptBack) return { ...known, stall: undefined, text: heldText(subject, holders, situation) };
  if (open.every(isQuiet)) return { ...known, stall: 'quiet', text: quietText(subject, next, open) };
  return { ...known, stall: undefined, text: healthyText(subject, next, open) };
}

export function explain(situation: Situation): Explanation {
  const ids = keyedNodesOf(situation.plan);
  const mayOmitName =
    ids.length === 1 && !situation.plan.nodes.some((node) => isKeyed(node) && node.name !== undefined);
  const operators = ids.map((id) => explainOperator(situation, id, mayOmitName));
  const waiting = operators.filter(({ next, stall }) => next ?? stall);
  const text = (waiting.length > 0 ? waiting : operators).map((operator) => operator.text).join('\n');
  return { text: text || 'The job has nothing that waits for a watermark.', operators };
}

export function explainBusyWorkers(workers: readonly number[]): Explanation {
  const names = namesText(workers.map((worker) => `worker ${worker}`));
  return {
    text: `Everything is waiting for ${names}, where one call of a function is taking long or never returns.`,
    operators: [],
  };
}
