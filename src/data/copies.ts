/** As structuredClone, but several times faster on small plain values. */
export function cloneValue<Value>(value: Value): Value {
  if (typeof value !== 'object' || value === null) return value;
  return isFlat(value) ? { ...value } : structuredClone(value);
}

/**
 * Copies the plain objects and arrays in a value, and shares the rest. Unlike a clone, which is for what crosses threads
 * anyway, it leaves an instance of a class its methods.
 */
export function copyPlainParts(value: unknown, copies?: Map<object, object>): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (!copies && isFlat(value)) return { ...value };
  const prototype = Object.getPrototypeOf(value);
  if (prototype !== Object.prototype && prototype !== Array.prototype) return value;
  const known = copies?.get(value);
  if (known) return known;
  const copy = Array.isArray(value) ? value.slice() : { ...value };
  const made = (copies ?? new Map<object, object>()).set(value, copy);
  for (const [name, member] of Object.entries(copy)) Reflect.set(copy, name, copyPlainParts(member, made));
  return copy;
}

function isFlat(value: object): boolean {
  return (
    Object.getPrototypeOf(value) === Object.prototype && Object.values(value).every((field) => Object(field) !== field)
  );
}
