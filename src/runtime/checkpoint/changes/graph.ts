/* Walks the outline of a job. */

import { KEYED_KINDS } from '../../../plan/plan.js';
import type { NodeOutline, Outline } from '../outline.js';

export type NodeTest = (node: NodeOutline) => boolean;

export const isSource: NodeTest = ({ kind }) => kind === 'source';
export const isOperator: NodeTest = ({ kind }) => KEYED_KINDS.includes(kind);
export const isOutput: NodeTest = ({ kind }) => kind === 'output';
/** Whether it reads from edges, and so has barriers. */
export const isReceiver: NodeTest = (node) => isOperator(node) || node.kind === 'merge' || node.kind === 'mapAsync';

export function idsOf(job: Outline, test: NodeTest): number[] {
  return [...job.keys()].filter((id) => test(job[id]));
}

/** All that the node reads from, directly or not, in the order of the job. The walk goes no further than an `isEnd`. */
export function upstreamOf(job: Outline, id: number, isEnd: NodeTest = () => false): number[] {
  const found = new Set(job[id].inputs.map(({ node }) => node));
  for (const each of found) if (!isEnd(job[each])) for (const { node } of job[each].inputs) found.add(node);
  return [...found].sort((left, right) => left - right);
}

/** As `upstreamOf`, for all that reads from the node. */
export function downstreamOf(job: Outline, id: number, isEnd: NodeTest = () => false): number[] {
  const found: number[] = [];
  const passesOn = (node: number): boolean => node === id || (found.includes(node) && !isEnd(job[node]));
  for (let next = id + 1; next < job.length; next++)
    if (job[next].inputs.some(({ node }) => passesOn(node))) found.push(next);
  return found;
}

/** By input that has a say in the watermark: the source, watermarks node or receiver whose marks arrive there. */
export function markOriginsOf(job: Outline, id: number): number[] {
  const originOf = (node: number): number =>
    isSource(job[node]) || isReceiver(job[node]) || job[node].kind === 'watermarks'
      ? node
      : originOf(job[node].inputs[0].node);
  return job[id].inputs.slice(0, job[id].timedInputCount).map(({ node }) => originOf(node));
}
