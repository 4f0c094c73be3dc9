/* Finds out from the start of a JSON input whether its records lie in a list inside an object, and in which. */

import type { WrappedList } from '../json/wrapper.js';
import { fieldPicker, isObject } from '../values.js';

const MOST_OBJECTS = 10;
const MOST_ELEMENTS = 200;
const DEEPEST_LIST = 8;
const USUAL_LIST_NAME = /data|items|records|results?|rows|values?|events|entries|hits|list/i;
/** A string that is cut off runs to the end of the text. */
const STRING_OR_BRACKET = /"[^"\\]*(?:\\.[^"\\]*)*"?|[[\]{}]/g;

/** The first values of a JSON text. */
export interface JsonStart {
  readonly values: readonly unknown[];
  /** Whether the text ends within the first. That is then given up to its last part that is whole, if it has one. */
  readonly isCutOff: boolean;
}

/** It stops before a value that is not valid JSON. */
export function readJsonStart(text: string): JsonStart {
  const values: unknown[] = [];
  /** What would close the value at this point, and at `wholeEnd`. */
  let [closers, wholeClosers, start, wholeEnd] = ['', '', 0, 0];
  try {
    for (const { 0: token, index } of text.matchAll(STRING_OR_BRACKET)) {
      if (token.startsWith('"')) continue;
      const isOpener = token === '{' || token === '[';
      closers = isOpener ? `${token === '{' ? '}' : ']'}${closers}` : closers.slice(1);
      // An element that has only been opened would be taken for one without fields.
      if (token !== '{' || !closers.startsWith('}]')) [wholeClosers, wholeEnd] = [closers, index + 1];
      if (closers !== '') continue;
      if (values.push(JSON.parse(text.slice(start, wholeEnd))) === MOST_OBJECTS) break;
      start = wholeEnd;
    }
    if (values.length === 0) return { values: [JSON.parse(text.slice(0, wholeEnd) + wholeClosers)], isCutOff: true };
  } catch {
    // The reader will say what is wrong with it.
  }
  return { values, isCutOff: false };
}

export interface ListCandidate extends WrappedList {
  readonly length: number;
  /** How many of the job's fields its elements have. */
  readonly fieldCount: number;
}

function fieldsIn(records: readonly unknown[], fields: readonly string[]): string[] {
  return fields.filter((field) => records.some((record) => fieldPicker(field)(record) !== undefined));
}

function listsIn(value: unknown, fields: readonly string[], path: readonly string[] = []): ListCandidate[] {
  if (!isObject(value) || path.length > DEEPEST_LIST) return [];
  if (!Array.isArray(value))
    return Object.entries(value).flatMap(([name, inner]) => listsIn(inner, fields, [...path, name]));
  const elements = value.slice(0, MOST_ELEMENTS);
  if (elements.length > 0 && !elements.some((element) => isObject(element) && !Array.isArray(element))) return [];
  const found = fieldsIn(elements, fields);
  return [{ path, recordField: found.at(0)?.split('.').at(-1), length: value.length, fieldCount: found.length }];
}

/** The list that has the most of the job's `fields`, and of those the longest. */
export function bestListIn({ values }: JsonStart, fields: readonly string[]): ListCandidate | undefined {
  return values
    .flatMap((value) => listsIn(value, fields))
    .sort((left, right) => right.fieldCount - left.fieldCount || right.length - left.length)
    .at(0);
}

/** Whether the list's elements are the records, and not the objects around it, which may simply have a list among their fields. */
export function holdsRecords(list: ListCandidate, { values }: JsonStart, fields: readonly string[]): boolean {
  const outerCount = fieldsIn(values, fields).length;
  if (list.fieldCount > 0 || outerCount > 0) return list.fieldCount > outerCount;
  // Nothing has the fields. If they are misspelt, the error should list those of the records.
  // An empty list may be the last page of an answer.
  return values.length === 1 && (list.length > 0 || USUAL_LIST_NAME.test(list.path.at(-1) ?? ''));
}
