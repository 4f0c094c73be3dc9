/*
 * Finds, for each node of a job, the node of a checkpoint's job that it succeeds. Sources go by what they read, and named
 * operators by their names. Any other operator goes by its traits, and is left without a match where they disagree.
 */

import { isDeepStrictEqual } from 'node:util';
import type { NodeOutline, Outline } from '../outline.js';
import { downstreamOf, idsOf, isOperator, isReceiver, isSource, upstreamOf } from './graph.js';
import { computeAlike, haveSameSettings, overlap, type Traits, traitsOf } from './traits.js';

type Relation<Item> = (saved: Item, present: Item) => boolean;
type Pair<Item> = readonly [saved: Item, present: Item];

const haveSameCode: Relation<Traits> = (saved, present) =>
  saved.node.code !== undefined && saved.node.code === present.node.code;

function haveFeature(feature: string): Relation<Traits> {
  return (saved, present) => saved.features.includes(feature) && present.features.includes(feature);
}

/** A pair is matched if one of these singles it out, and no other picks another partner for either operator. */
const CLUES: readonly Relation<Traits>[] = [
  haveSameCode,
  (saved, present) => overlap(saved.readers, present.readers),
  (saved, present) => overlap(saved.outputs, present.outputs),
  (saved, present) => overlap(saved.aggregates, present.aggregates),
  (saved, present) => saved.feeders === present.feeders,
  (saved, present) => saved.steps === present.steps,
];

/** Whether the present operator may be a later version of the saved one, whatever their keys and windows. */
export function areRelated(saved: Traits, present: Traits): boolean {
  if (saved.node.kind !== present.node.kind || (saved.node.isNamed && present.node.isNamed)) return false;
  const looksTheSame =
    saved.node.isNamed === present.node.isNamed && saved.steps === present.steps && computeAlike(saved, present);
  return (overlap(saved.outputs, present.outputs) || looksTheSame) && overlap(saved.sources, present.sources);
}

const mayMatch: Relation<Traits> = (saved, present) => haveSameSettings(saved, present) && areRelated(saved, present);

export class Matching {
  /** By node of the present job. */
  readonly savedIds: (number | undefined)[];
  readonly savedOperators: readonly Traits[];
  readonly presentOperators: readonly Traits[];
  /** The present operators that nothing but their order has matched. */
  readonly matchedInOrder: Traits[] = [];

  constructor(
    readonly saved: Outline,
    readonly present: Outline,
  ) {
    this.savedIds = present.map(() => undefined);
    this.#matchSources();
    this.savedOperators = traitsOf(saved, String);
    this.presentOperators = traitsOf(present, (id) => String(this.savedIds[id] ?? `new ${id}`));
    this.#matchOperators();
  }

  presentIdOf(savedId: number): number | undefined {
    const id = this.savedIds.indexOf(savedId);
    return id < 0 ? undefined : id;
  }

  /** The present operator that goes on with the state of this saved one, if any does. */
  successorOf(saved: Traits): Traits | undefined {
    return this.presentOperators.find(({ id }) => this.savedIds[id] === saved.id);
  }

  get unmatchedOperators(): { saved: Traits[]; present: Traits[] } {
    return {
      saved: this.savedOperators.filter(({ id }) => this.presentIdOf(id) === undefined),
      present: this.presentOperators.filter(({ id }) => this.savedIds[id] === undefined),
    };
  }

  /** Has the node that succeeds this one start anew. */
  drop(savedId: number): void {
    const id = this.presentIdOf(savedId);
    if (id !== undefined) this.savedIds[id] = undefined;
  }

  /**
   * Call last. Generators on the workers, unions and shuffles have a little state too. They go by the matched sources and
   * operators before and behind them, and start anew if that leaves a doubt.
   */
  matchSteps(): void {
    const matched = new Set(this.savedIds);
    const stepsOf = (job: Outline, savedIdOf: (id: number) => number | undefined): { id: number; place: string }[] =>
      idsOf(job, (node) => !isOperator(node) && (isReceiver(node) || node.kind === 'watermarks')).map((id) => {
        const around = [upstreamOf(job, id), downstreamOf(job, id)].map((ids) =>
          ids
            .flatMap((each) => savedIdOf(each) ?? [])
            .filter((each) => matched.has(each))
            .sort(),
        );
        return { id, place: JSON.stringify([job[id].kind, job[id].fixed, around]) };
      });
    const [saved, present] = [stepsOf(this.saved, (id) => id), stepsOf(this.present, (id) => this.savedIds[id])];
    this.#add(pairsInOrder(saved, present, ({ place }) => place));
  }

  /** One file may be read by several sources, so those that are most alike go first. */
  #matchSources(): void {
    const relations: Relation<NodeOutline>[] = [
      (saved, present) =>
        isDeepStrictEqual([saved.locations, saved.fixed, saved.free], [present.locations, present.fixed, present.free]),
      (saved, present) => isDeepStrictEqual([saved.locations, saved.fixed], [present.locations, present.fixed]),
      (saved, present) => overlap(saved.locations ?? [], present.locations ?? []),
    ];
    for (const relation of relations) {
      for (const id of idsOf(this.present, isSource)) {
        this.savedIds[id] ??= idsOf(this.saved, isSource).find(
          (savedId) => this.presentIdOf(savedId) === undefined && relation(this.saved[savedId], this.present[id]),
        );
      }
    }
  }

  #matchOperators(): void {
    this.#add(
      this.#onlyPairs(({ node: saved }, { node }) => saved.isNamed && node.isNamed && saved.label === node.label),
    );
    // An operator's own functions stay with it wherever it moves, so they outweigh all but its outputs.
    const bySameCode = this.#onlyPairs((saved, present) => haveSameCode(saved, present) && mayMatch(saved, present));
    this.#add(bySameCode.filter((pair) => this.#keepsItsOutputs(pair)));
    const features = new Set(this.unmatchedOperators.saved.flatMap((operator) => operator.features));
    const hinted = [mayMatch, ...CLUES, ...Array.from(features, haveFeature)].flatMap((clue) =>
      this.#onlyPairs((saved, present) => clue(saved, present) && mayMatch(saved, present)),
    );
    const contradicts = (one: Pair<Traits>, other: Pair<Traits>): boolean =>
      (one[0] === other[0]) !== (one[1] === other[1]);
    this.#add(
      hinted.filter((pair) => this.#keepsItsOutputs(pair) && !hinted.some((other) => contradicts(pair, other))),
    );

    // Twins must go on in a job that has not changed, so their order decides as long as there are as many as before.
    const { saved, present } = this.unmatchedOperators;
    const placeOf = ({ node, feeders }: Traits): string => JSON.stringify([node.fixed, feeders]);
    const hintedOperators = new Set(hinted.flat());
    const isUndisputed = (pair: Pair<Traits>): boolean => !pair.some((each) => hintedOperators.has(each));
    const inOrder = pairsInOrder(saved, present, placeOf).filter(
      (pair) => isUndisputed(pair) && mayMatch(...pair) && overlap(pair[0].outputs, pair[1].outputs),
    );
    this.#add(inOrder);
    this.matchedInOrder.push(...inOrder.map(([, operator]) => operator));
  }

  /** Whether they feed the same output, or one that has only been renamed. */
  #keepsItsOutputs([saved, present]: Pair<Traits>): boolean {
    if (overlap(saved.outputs, present.outputs)) return true;
    const sharesAnOutput = (one: Traits, others: readonly Traits[]): boolean =>
      others.some(({ outputs }) => overlap(one.outputs, outputs));
    return !(sharesAnOutput(saved, this.presentOperators) || sharesAnOutput(present, this.savedOperators));
  }

  /** The pairs of unmatched operators that are in the relation with each other, and with no third. */
  #onlyPairs(relation: Relation<Traits>): Pair<Traits>[] {
    const { saved, present } = this.unmatchedOperators;
    return saved.flatMap((one) => {
      const partners = present.filter((other) => relation(one, other));
      const isOnly = partners.length === 1 && saved.filter((each) => relation(each, partners[0])).length === 1;
      return isOnly ? [[one, partners[0]] as const] : [];
    });
  }

  #add(pairs: readonly Pair<{ readonly id: number }>[]): void {
    for (const [saved, present] of pairs) this.savedIds[present.id] = saved.id;
  }
}

/** Pairs the first of a place with the first, and so on, for each place that has as many in both lists. */
function pairsInOrder<Item>(
  saved: readonly Item[],
  present: readonly Item[],
  placeOf: (item: Item) => string,
): Pair<Item>[] {
  return [...new Set(saved.map(placeOf))].flatMap((place) => {
    const [before, now] = [saved, present].map((items) => items.filter((item) => placeOf(item) === place));
    return before.length === now.length ? before.map((item, index) => [item, now[index]] as const) : [];
  });
}
