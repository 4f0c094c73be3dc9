/* What an operator without a name can be recognised by, in a form that is comparable between two versions of a job. */

import { isDeepStrictEqual } from 'node:util';
import { MAIN_PORT } from '../../../operators/operator.js';
import type { Port } from '../../../plan/plan.js';
import { areOtherFields, functionText } from '../fields-read.js';
import { KEPT_TIME, type NodeOutline, type Outline } from '../outline.js';
import { downstreamOf, idsOf, isOperator, isOutput, isSource, type NodeTest, upstreamOf } from './graph.js';

/** All that lies before one side of an operator. */
interface Side {
  readonly sources: readonly string[];
  /** The operators and side outputs on the way. */
  readonly landmarks: readonly string[];
  /** The checksums of the functions on the way. */
  readonly codes: readonly string[];
}

export interface Traits {
  readonly id: number;
  readonly node: NodeOutline;
  /** The sources that it depends on. */
  readonly sources: readonly string[];
  /** The sources and operators that it reads from, with nothing but steps without state between. */
  readonly feeders: string;
  /** The code of those steps. */
  readonly steps: string;
  readonly sides: readonly Side[];
  /** The times that the generators on the workers before it give to records. */
  readonly times: readonly string[];
  /** The outputs that depend on it. */
  readonly outputs: readonly string[];
  /** The outputs and operators that read from it, with nothing but steps without state between. */
  readonly readers: readonly string[];
  readonly aggregates: readonly string[];
  /** Details that can each tell it from a similar operator: its steps, the landmarks before it, and its aggregates' fields. */
  readonly features: readonly string[];
}

const hasState: NodeTest = (node) => isSource(node) || isOperator(node);

/** `sourceIdOf` gives the same for the sources of both versions that are one. */
export function traitsOf(job: Outline, sourceIdOf: (id: number) => string): Traits[] {
  const describe = (id: number): string => {
    if (isSource(job[id])) return sourceIdOf(id);
    return isOutput(job[id]) ? `"${job[id].label}"` : JSON.stringify(job[id].fixed);
  };
  const described = (ids: readonly number[], test: NodeTest): string[] =>
    ids
      .filter((id) => test(job[id]))
      .map(describe)
      .sort();
  const stepsAmong = (ids: readonly number[]): string[] =>
    ids.flatMap((id) => (job[id].kind !== 'merge' ? `${job[id].kind} ${job[id].code}` : []));
  const codesOf = (ids: readonly number[]): string[] => ids.flatMap((id) => job[id].code?.toString() ?? []);
  const landmarksBehind = (ports: readonly Port[]): string[] =>
    ports.flatMap(({ node, name }) => [
      ...(isOperator(job[node]) ? [describe(node)] : []),
      ...(job[node].isNamed ? [`name ${job[node].label}`] : []),
      ...(name === MAIN_PORT ? [] : [`port ${name}`]),
    ]);
  const portsOf = (ids: readonly number[]): Port[] => ids.flatMap((id) => job[id].inputs);
  const sideOf = (port: Port): Side => {
    const ids = [port.node, ...upstreamOf(job, port.node)];
    return {
      sources: described(ids, isSource),
      landmarks: landmarksBehind([port, ...portsOf(ids)]),
      codes: codesOf(ids),
    };
  };
  return idsOf(job, isOperator).map((id) => {
    const node = job[id];
    const near = upstreamOf(job, id, hasState);
    const steps = near.filter((each) => !hasState(job[each]));
    return {
      id,
      node,
      sources: described(upstreamOf(job, id), isSource),
      feeders: described(near, hasState).join(),
      steps: stepsAmong(steps).sort().join(),
      sides: sidePortsOf(job, node).map(sideOf),
      times: near
        .flatMap((each) => (job[each].kind === 'watermarks' ? (job[each].fixed.time ?? []) : []))
        .filter((time) => time !== KEPT_TIME),
      outputs: described(downstreamOf(job, id), isOutput),
      readers: described(downstreamOf(job, id, isOperator), (reader) => isOutput(reader) || isOperator(reader)),
      aggregates: node.aggregates?.map(({ definition }) => definition) ?? [],
      features: [
        ...codesOf(steps),
        ...landmarksBehind(portsOf([id, ...steps])),
        ...(node.aggregates ?? []).flatMap(({ definition, fields }) => (fields ? `${definition} ${fields}` : [])),
      ],
    };
  });
}

/** The sides of a co-group lie behind the maps that tag them. */
function sidePortsOf(job: Outline, { inputs, sides = [] }: NodeOutline): readonly Port[] {
  const isCoGroup = sides.length > inputs.length;
  return isCoGroup ? job[inputs[0].node].inputs.map(({ node }) => job[node].inputs[0]) : inputs;
}

export function overlap(left: readonly string[], right: readonly string[]): boolean {
  return left.some((each) => right.includes(each));
}

/** Whether either one's state would fit the other. */
export function haveSameSettings(left: Traits, right: Traits): boolean {
  return isDeepStrictEqual(left.node.fixed, right.node.fixed) && changedKeyFunctionsOf(left, right).length === 0;
}

/** A clause for each key function that reads other fields than it did. */
export function changedKeyFunctionsOf(saved: Traits, present: Traits): string[] {
  return (saved.node.keyFields ?? []).flatMap((before, side, { length }) => {
    const now = present.node.keyFields?.[side];
    const key = length > 1 ? `${side === 0 ? 'left' : 'right'} key` : 'key';
    return areOtherFields(before, now) ? `${key} was ${functionText(before)} and is now ${functionText(now)}` : [];
  });
}

/** Whether they compute some of the same: by their aggregates if they have any, and any other operator by its functions. */
export function computeAlike(left: Traits, right: Traits): boolean {
  return left.node.aggregates ? overlap(left.aggregates, right.aggregates) : left.node.code === right.node.code;
}

/** Whether what only one side had is now only on the other. The sources decide if they can, then the landmarks, then the code. */
export function haveSwappedSides(saved: Traits, present: Traits): boolean {
  if (saved.sides.length < 2 || present.sides.length < 2) return false;
  for (const part of ['sources', 'landmarks', 'codes'] as const) {
    const [before, now] = [saved, present].map(({ sides }) =>
      sides.map((side, index) => side[part].filter((each) => !sides[1 - index][part].includes(each))),
    );
    const isStraight = overlap(before[0], now[0]) || overlap(before[1], now[1]);
    const isCrossed = overlap(before[0], now[1]) || overlap(before[1], now[0]);
    if (isStraight !== isCrossed) return isCrossed;
  }
  return false;
}

/** The groups of operators without names that nothing but their outputs, their steps or their order tells apart. */
export function twinsIn(job: Outline): Traits[][] {
  const unnamed = traitsOf(job, String).filter(({ node }) => !node.isNamed);
  const areTwins = (left: Traits, right: Traits): boolean =>
    haveSameSettings(left, right) &&
    left.feeders === right.feeders &&
    left.node.keyCode === right.node.keyCode &&
    computeAlike(left, right);
  const groups: Traits[][] = [];
  for (const operator of unnamed) {
    const group = groups.find((members) => members.some((member) => areTwins(member, operator)));
    if (group) group.push(operator);
    else groups.push([operator]);
  }
  return groups.filter(({ length }) => length > 1);
}
