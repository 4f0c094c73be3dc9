/* Copies of values that stay on their thread, so that one part of a job cannot change what another holds. */

import { isProxy } from 'node:util/types';

/** The copy of each object met so far, so that what was shared stays shared. */
type Copies = Map<object, unknown>;
/** Copies what is neither a plain object nor an array. */
type InstanceCopier = (instance: object, copies: Copies) => unknown;

/** As structuredClone, but many times faster on plain data, and a Buffer stays a Buffer. */
export function cloneValue<Value>(value: Value): Value;
export function cloneValue(value: unknown): unknown {
  return copyWhole(value, cloneInstance);
}

/**
 * Copies the plain objects and arrays in a value, and shares the rest. Unlike a clone, which is for what crosses threads
 * anyway, it leaves an instance of a class its methods.
 */
export function copyPlainParts(value: unknown): unknown {
  return copyWhole(value, share);
}

/** Whether the array has an element at each index, and no field besides. */
export function isPlainArray(array: readonly unknown[]): boolean {
  // `includes` takes a hole for undefined, and only with a hole could a field make up the count.
  return (
    Object.values(array).length === array.length &&
    (!array.includes(undefined) || array.flat(0).length === array.length)
  );
}

/** An instance of the user's own class, which structuredClone turns into a plain object. */
export function isClassInstance(value: object): boolean {
  return Object.prototype.toString.call(value) === '[object Object]' && !isProxy(value);
}

const share: InstanceCopier = (instance) => instance;

function isComposite(value: unknown): value is object {
  return (typeof value === 'object' && value !== null) || typeof value === 'function';
}

function copyWhole(value: unknown, copyInstance: InstanceCopier): unknown {
  if (typeof value !== 'object' || value === null) return value;
  return isFlat(value) ? { ...value } : copyPart(value, copyInstance, new Map());
}

function isFlat(value: object): boolean {
  if (Object.getPrototypeOf(value) !== Object.prototype) return false;
  for (const name in value) if (isComposite(value[name as keyof object])) return false;
  return true;
}

function copyPart(value: unknown, copyInstance: InstanceCopier, copies: Copies): unknown {
  if (!isComposite(value)) return value;
  const known = copies.get(value);
  if (known) return known;
  const prototype = Object.getPrototypeOf(value);
  if (prototype === Object.prototype) return withCopiedFields(value, { ...value }, copyInstance, copies);
  if (prototype !== Array.prototype || !Array.isArray(value)) return copyInstance(value, copies);
  if (!isPlainArray(value))
    return withCopiedFields(value, Object.assign(new Array(value.length), value), copyInstance, copies);
  const copy = value.slice();
  copies.set(value, copy);
  for (let index = 0; index < copy.length; index++) copy[index] = copyPart(copy[index], copyInstance, copies);
  return copy;
}

/** Turns a shallow copy of `original` into a deep one. */
function withCopiedFields(original: object, copy: object, copyInstance: InstanceCopier, copies: Copies): object {
  copies.set(original, copy);
  for (const name of Object.keys(copy)) {
    const field = copy[name as keyof object];
    if (isComposite(field)) Reflect.set(copy, name, copyPart(field, copyInstance, copies));
  }
  return copy;
}

function cloneInstance(instance: object, copies: Copies): unknown {
  const clone = (member: unknown): unknown => copyPart(member, cloneInstance, copies);
  const noted = <Copy>(copy: Copy): Copy => {
    copies.set(instance, copy);
    return copy;
  };
  if (instance instanceof Map) {
    const copy = noted(new Map());
    for (const [key, member] of instance) copy.set(clone(key), clone(member));
    return copy;
  }
  if (instance instanceof Set) {
    const copy = noted(new Set());
    for (const member of instance) copy.add(clone(member));
    return copy;
  }
  if (instance instanceof Date) return noted(new Date(instance.getTime()));
  if (Buffer.isBuffer(instance)) return noted(Buffer.from(instance));
  if (isClassInstance(instance)) return withCopiedFields(instance, { ...instance }, cloneInstance, copies);
  return noted(structuredClone(instance));
}

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}
