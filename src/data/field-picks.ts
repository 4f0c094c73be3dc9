/*
 * Recognises the functions that do nothing but pick fields: `(event) => event.user.id` picks one, and
 * `({ id, at }) => ({ user: id, at })` makes a record of several. What they would return can be copied from a packed
 * record without calling them. A function with anything else in its source, even a comment, is not one of these.
 */

import { type AnyFunction, NAME, PARAMETER, sourceOf } from './field-use.js';

/** The names that lead from a record to a value, as `['user', 'id']` does. */
export type Path = readonly string[];

const ARROW = new RegExp(String.raw`^(?:(${NAME})|\(\s*(${PARAMETER})\s*\))\s*=>\s*(.*)$`, 'su');
const FUNCTION = new RegExp(String.raw`^(?:function\b\s*)?(?:${NAME}\s*)?\(\s*(${PARAMETER})\s*\)\s*(\{.*)$`, 'su');
/** With a line break straight after `return`, a function returns nothing. */
const RETURN = /^\{\s*return(?: +|(?=[({]))(\S[^;]*);?\s*\}$/;
const READING = new RegExp(String.raw`^${NAME}(?:\s*\??\.\s*${NAME})*$`, 'u');
const FIELD_NAME = new RegExp(String.raw`^(?!\d)${NAME}$`, 'u');
/** A call, an assignment, another operator that changes or hands on an object, or a comment that might hide one. */
const MAY_CHANGE = /[^\s(&|!?:<>=+\-*%,]\s*\(|`|(?<![=!<>])=(?!=)|<<=|>>=|\+\+|--|\bdelete\b|\binstanceof\b|\/[/*]/;

interface Picker {
  /** By the name of each variable that the parameter binds: what that holds. */
  readonly variables: ReadonlyMap<string, Path>;
  readonly returned: string;
}

/** Where the value lies that the function returns, if returning it is all that it does. */
export function pathPickedBy(userFunction: AnyFunction): Path | undefined {
  const picker = pickerOf(userFunction);
  return picker && pathOf(picker.returned, picker);
}

/** By field of the object that the function returns: where its value lies, if making that object is all that it does. */
export function fieldsPickedBy(userFunction: AnyFunction): ReadonlyMap<string, Path> | undefined {
  const picker = pickerOf(userFunction);
  if (!picker) return undefined;
  const fields = new Map<string, Path>();
  for (const [name, value] of membersOf(picker.returned) ?? []) {
    const path = pathOf(value, picker);
    if (!path || !isOwnName(name) || fields.has(name)) return undefined;
    fields.set(name, path);
  }
  return fields.size > 0 ? fields : undefined;
}

/** Whether the function cannot change any part of its record, as `({ amount }) => amount > 0` cannot. */
export function onlyReads(userFunction: AnyFunction): boolean {
  const picker = pickerOf(userFunction);
  return picker !== undefined && !MAY_CHANGE.test(picker.returned);
}

function pickerOf(userFunction: AnyFunction): Picker | undefined {
  const source = sourceOf(userFunction);
  const [parameter, body] = (ARROW.exec(source) ?? FUNCTION.exec(source))?.slice(1).filter(Boolean) ?? [];
  const returned = body?.startsWith('{') ? RETURN.exec(body)?.[1].trim() : body;
  if (returned === undefined) return undefined;
  const variables = membersOf(parameter)?.map(([name, variable]): [string, Path] => [variable, [name]]);
  return {
    variables: new Map(variables ?? [[parameter, []]]),
    returned: returned.replace(/^\(\s*(.*?)\s*\)$/s, '$1'),
  };
}

/** What stands before and after the colon in each member of `{ a: b, c }`. Nothing for a text without braces. */
function membersOf(text: string): [string, string][] | undefined {
  if (!(text.startsWith('{') && text.endsWith('}'))) return undefined;
  const members = text.slice(1, -1).replace(/,\s*$/, '').split(',');
  return members.map((member) => {
    const [name, ...value] = member.split(':');
    return [name.trim(), (value.length > 0 ? value.join(':') : name).trim()];
  });
}

function pathOf(expression: string, { variables }: Picker): Path | undefined {
  if (!READING.test(expression)) return undefined;
  const [variable, ...names] = expression.split(/[\s?.]+/);
  const path = variables.get(variable)?.concat(names);
  return path && path.length > 0 && path.every(isOwnName) ? path : undefined;
}

/** Not a number, which an object would put first, nor a name that every object inherits. */
function isOwnName(name: string): boolean {
  return FIELD_NAME.test(name) && !(name in Object.prototype);
}
