/* Decides whether a job may go on from a checkpoint, and tells the user what that costs or why not. */

import { UsageError } from '../../../errors.js';
import { settingTo } from '../../../setting-names.js';
import { type Checkpoint, hasFinished } from '../checkpoint.js';
import { type NodeOutline, type Outline, type Settings, TIME_ORDER } from '../outline.js';
import { lacksRecords, newAggregateNames } from './aggregates.js';
import { idsOf, isOperator, isOutput, isSource } from './graph.js';
import { areRelated, Matching } from './matching.js';
import { changedKeyFunctionsOf, haveSwappedSides, overlap, type Traits, twinsIn } from './traits.js';

export interface Terms {
  readonly directory: string;
  /** The names of the state that the user lets go, if the job has no place for it. */
  readonly dropState: readonly string[];
  readonly warn: (message: string) => void;
}

/** Saved state that the job has no place for, or no certain one. */
interface Misfit {
  readonly name: string;
  /** A clause that says what has changed. */
  readonly reason: string;
  /** Of a source or an operator. */
  readonly savedId?: number;
}

const labelsOf = (operators: readonly { readonly node: NodeOutline }[], conjunction = 'and'): string =>
  operators.map(({ node }) => `"${node.label}"`).join(` ${conjunction} `);

/** How to let this state go, in the library and on the command line. */
export function dropAdviceOf(names: readonly string[]): string {
  const texts = names.map((name) => JSON.stringify(name));
  return settingTo('--drop-state', texts.join(' --drop-state '), `dropState: [${texts.join(', ')}]`);
}

export function warnOfTwins(job: Outline, warn: Terms['warn']): void {
  for (const twins of twinsIn(job))
    warn(
      `The operators ${labelsOf(twins)} are so alike that a change to the job could hand each the other's state. Give each a name, as in .name('sales'), and change nothing else in that deploy.`,
    );
}

/** Throws if the job has no place for some state, unless the user has let that go. */
export function requireFit(checkpoint: Checkpoint, job: Outline, { directory, dropState, warn }: Terms): Matching {
  const matching = new Matching(checkpoint.job, job);
  const misfits = [...misfitSources(matching), ...misfitOperators(matching), ...misfitResults(checkpoint, job)];
  const differs = `The checkpoint in ${directory} is of a different job`;
  const [change] = hasFinished(checkpoint)
    ? [...misfits.map(({ reason }) => reason), ...changesToFinishedJob(matching)]
    : [];
  if (change)
    throw new UsageError(
      `${differs}: ${change}. That job has finished, so to run this one, remove that folder or choose another.`,
    );
  const refused = misfits.filter(({ name }) => !dropState.includes(name));
  if (refused.length > 0)
    throw new UsageError(
      `${differs}: ${refused.map(({ reason }) => reason).join('; ')}. Run the job as it was, or go on without that state: ${dropAdviceOf(refused.map(({ name }) => name))}.`,
    );
  const drop = ({ name, savedId }: Misfit, cause: string): void => {
    if (savedId !== undefined) matching.drop(savedId);
    warn(`The state of "${name}" is dropped, as asked. ${cause}.`);
  };
  for (const misfit of misfits) drop(misfit, `${differs}: ${misfit.reason}`);
  for (const guess of guessesOf(matching)) {
    if (dropState.includes(guess.name)) drop(guess, `Its ${guess.reason}`);
    else
      warn(
        `"${guess.name}" keeps its state, although its ${guess.reason}. A deploy that puts another operator in its place needs ${dropAdviceOf([guess.name])}, or a new name for it.`,
      );
  }
  for (const warning of warningsOf(checkpoint, matching)) warn(warning);
  matching.matchSteps();
  return matching;
}

/** Each is a clause, as in: key was "user" and is now "device". */
export function differencesOf(saved: Settings, present: Settings): string[] {
  return Object.keys({ ...saved, ...present })
    .filter((name) => saved[name] !== present[name])
    .map((name) => `${name} was ${saved[name] ?? 'not set'} and is now ${present[name] ?? 'not set'}`);
}

function differAt({ label }: NodeOutline, differences: readonly string[]): string {
  return `they differ at "${label}", whose ${differences.join(', and whose ')}`;
}

function misfitSources(matching: Matching): Misfit[] {
  const added = matching.present.flatMap((node, id) =>
    isSource(node) && matching.savedIds[id] === undefined ? { node } : [],
  );
  const note =
    added.length > 0 ? ` (${labelsOf(added)} would be read from the start, even if it has the same records)` : '';
  return idsOf(matching.saved, isSource).flatMap((savedId) => {
    const [saved, id] = [matching.saved[savedId], matching.presentIdOf(savedId)];
    const misfit = (reason: string): Misfit[] => [{ name: saved.label, savedId, reason }];
    if (id === undefined) return misfit(`the input "${saved.label}" has gone${note}`);
    const { fixed } = matching.present[id];
    // A source may gain or lose its event time along with the operators that need one.
    const differences = differencesOf({ time: fixed.time, ...saved.fixed }, { time: saved.fixed.time, ...fixed });
    const cost = 'without its place it is read from its start, and records that the state holds would count again';
    return differences.length > 0 ? misfit(`${differAt(saved, differences)} (${cost})`) : [];
  });
}

function misfitOperators(matching: Matching): Misfit[] {
  return matching.savedOperators.flatMap((saved) => {
    const present = matching.successorOf(saved);
    const reason = present ? faultOfMatch(saved, present) : faultOfOrphan(saved, matching.unmatchedOperators.present);
    return reason ? [{ name: saved.node.label, savedId: saved.id, reason }] : [];
  });
}

/** The matched operators that have lost their name, or have none and feed other outputs. Each may be a new one that looks the same. */
function guessesOf(matching: Matching): Misfit[] {
  return matching.savedOperators.flatMap((saved) => {
    const present = matching.successorOf(saved);
    if (!present || (saved.node.isNamed ? present.node.isNamed : overlap(saved.outputs, present.outputs))) return [];
    return { name: saved.node.label, savedId: saved.id, reason: changesAround(saved, present).join(', and its ') };
  });
}

/** What has changed of the things that an operator is recognised by, each as a clause. */
function changesAround(saved: Traits, present: Traits): string[] {
  const [before, now] = [saved, present].map(({ node, outputs }) => ({
    ...(node.isNamed && { name: `"${node.label}"` }),
    output: outputs.join(' and '),
  }));
  return [
    ...differencesOf(before, now),
    ...(saved.feeders === present.feeders ? [] : ['input has changed']),
    ...(saved.steps === present.steps ? [] : ['earlier steps have changed']),
    ...(saved.node.code === present.node.code ? [] : ['functions have changed']),
  ];
}

function faultOfMatch(saved: Traits, present: Traits): string | undefined {
  const [before, now] = [saved.node, present.node];
  if (before.kind !== now.kind) return differAt(before, differencesOf({ kind: before.kind }, { kind: now.kind }));
  if (saved.sides.length !== present.sides.length)
    return differAt(before, [`number of sides was ${saved.sides.length} and is now ${present.sides.length}`]);
  const differences = [...differencesOf(before.fixed, now.fixed), ...changedKeyFunctionsOf(saved, present)];
  // A join keeps each record with its side. The functions of a connect share one state.
  const keepsSides = before.kind !== 'process' || TIME_ORDER in before.free;
  if (keepsSides && haveSwappedSides(saved, present)) differences.push('left and right sides have changed places');
  if (saved.times.length > 0 && present.times.length > 0 && !overlap(saved.times, present.times))
    differences.push(`time was ${saved.times.join(' or ')} and is now ${present.times.join(' or ')}`);
  if (lacksRecords(before.aggregates ?? [], now.aggregates ?? []))
    differences.push('windows kept only aggregates and now hand their records to a function');
  if (TIME_ORDER in before.free && !(TIME_ORDER in now.free))
    differences.push('records waited to be in time order and now do not');
  // Unlike a window, which closes, a running aggregate would never become whole.
  if (now.kind === 'over')
    for (const name of newAggregateNames(before.aggregates ?? [], now.aggregates ?? []))
      differences.push(`aggregate "${name}" is new and would lack the earlier records`);
  return differences.length > 0 ? differAt(before, differences) : undefined;
}

function faultOfOrphan(saved: Traits, newcomers: readonly Traits[]): string {
  const { label, isNamed, kind } = saved.node;
  const [fault] = newcomers
    .filter((present) => areRelated(saved, present))
    .flatMap((present) => faultOfMatch(saved, present) ?? [])
    .sort((left, right) => left.length - right.length);
  const rivals = newcomers.filter(
    (present) => present.node.kind === kind && !(isNamed && present.node.isNamed) && !faultOfMatch(saved, present),
  );
  const changes = rivals.length === 1 ? changesAround(saved, rivals[0]) : [];
  const difference = fault ?? (changes.length > 0 && differAt(saved.node, changes));
  if (rivals.length > 0)
    return `${difference ? `${difference}, and ` : ''}it is in doubt whether the state of "${label}" belongs to what is now ${labelsOf(rivals, 'or')} (to keep it, first run the job's module as it was, with a name for each operator, as in .name('sales'), and then change it)`;
  const named = newcomers.filter(({ node }) => node.label !== label);
  const note = named.length > 0 ? ` (new in this job: ${labelsOf(named)})` : '';
  return fault ?? `the operator "${label}" has gone${note}`;
}

function misfitResults({ results }: Checkpoint, job: Outline): Misfit[] {
  const names = job.filter(isOutput).map(({ label }) => label);
  return results.flatMap(({ output, pending }) =>
    output === null || pending.length === 0 || names.includes(output)
      ? []
      : [{ name: output, reason: `the output "${output}" has gone, with results that its reader may not have stored` }],
  );
}

/** A job goes on through these, but they would have changed what a finished one has put out. */
function changesToFinishedJob({ saved, present, savedIds }: Matching): string[] {
  const settingsOf = ({ free, aggregates }: NodeOutline): Settings => ({
    ...free,
    ...Object.fromEntries(aggregates?.map(({ name, definition }) => [`aggregate "${name}"`, definition]) ?? []),
  });
  const changes = savedIds.flatMap((savedId, id) => {
    const differences = savedId === undefined ? [] : differencesOf(settingsOf(saved[savedId]), settingsOf(present[id]));
    return differences.length > 0 ? [differAt(present[id], differences)] : [];
  });
  const [before, now] = [saved, present].map((job) =>
    job
      .map(({ kind }) => kind)
      .sort()
      .join(', '),
  );
  return before === now ? changes : [...changes, `its steps were ${before} and are now ${now}`];
}

function warningsOf({ nodes }: Checkpoint, matching: Matching): string[] {
  const { saved, present, savedIds } = matching;
  const twins = twinsIn(present).flatMap((group) => group.map(({ id }) => id));
  const inOrder = matching.matchedInOrder.filter(({ id }) => !twins.includes(id));
  const warnings = idsOf(present, isOperator).flatMap((id) => {
    const [savedId, { label, keyCode, aggregates = [] }] = [savedIds[id], present[id]];
    if (savedId === undefined) return [`The operator "${label}" has no state in the checkpoint, so it starts empty.`];
    const before = saved[savedId];
    const added = newAggregateNames(before.aggregates ?? [], aggregates);
    const hasKeyChanged = before.keyCode !== undefined && before.keyCode !== keyCode;
    const ofKey = `The code of the key function of "${label}" has changed. If it gives other keys now, the saved state stays with the old ones.`;
    const ofAdded = (name: string): string =>
      `The aggregate "${name}" of "${label}" is new, so it is null in each result that has records from before this run.`;
    return nodes[savedId].keyed?.keyCount ? [...(hasKeyChanged ? [ofKey] : []), ...added.map(ofAdded)] : [];
  });
  if (inOrder.length === 0) return warnings;
  return [
    ...warnings,
    `The operators ${labelsOf(inOrder)} have taken their state in the order of the job, since they had no names to go by.`,
  ];
}
