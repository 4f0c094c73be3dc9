/*
 * Makes plain objects that take no more memory than a literal with as many fields, so that state which fitted in a heap
 * fits again when it is restored. `{}` has room for four fields, whatever it is given later. But V8 trims the objects of
 * a constructor to the size that its first few needed, so each number of fields gets a constructor of its own.
 */

/** V8 gives the objects of an empty constructor room for this many fields at most. */
const MOST_FIELDS = 10;

const constructors = Array.from({ length: MOST_FIELDS }, () => {
  // A function and not a class, because the prototype of a class cannot be replaced.
  function PlainObject(): void {}
  PlainObject.prototype = Object.prototype;
  return PlainObject;
});

export function objectWithRoomFor(fieldCount: number): object {
  return fieldCount > 0 && fieldCount <= MOST_FIELDS ? Reflect.construct(constructors[fieldCount - 1], []) : {};
}
