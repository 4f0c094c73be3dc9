/* Turns the fields that a job names into rules for the JSON kernel. */

import { pathsOfName } from '../../data/field-paths.js';
import { wordsOfKey } from '../../data/key-column.js';
import { Action, actionOf, type FieldRule, type ScanTarget } from '../block-scan.js';

const NO_RULE = -1;

/** A dotted name gets a rule for each of its paths. */
export function jsonRulesOf({ projector, packedNames = [] }: ScanTarget): FieldRule[] {
  const rules: FieldRule[] = [];
  /** By what a rule does and to which field: the index of the last one. */
  const latest = new Map<string, number>();
  const add = (action: number, parent: number, name: string, field?: number): number => {
    const signature = `${field === undefined ? action : 'column'} ${parent} ${name}`;
    const known = latest.get(signature);
    if (known !== undefined && field === undefined) return known;
    const index = rules.push({ action, parent, name: wordsOfKey(name), ...(field !== undefined && { field }) }) - 1;
    if (known !== undefined) rules[known] = { ...rules[known], twin: index };
    latest.set(signature, index);
    return index;
  };
  for (const [field, target] of projector.fields.entries()) {
    for (const path of pathsOfName(String(target.column.selector))) {
      const parent = path.slice(0, -1).reduce((outer, part) => add(Action.Enter, outer, part), NO_RULE);
      add(actionOf(target), parent, path[path.length - 1], field);
    }
  }
  for (const name of packedNames) for (const each of [name, name.split('.')[0]]) add(Action.Pack, NO_RULE, each);
  return rules;
}
