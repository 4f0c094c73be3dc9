/*
 * Finds out which fields of its record a function can see, so that the others need not be made. Most functions name a
 * few fields and nothing else, as `(event) => event.user.id` does, and making a string costs far more than skipping it.
 *
 * The answer comes from the function's source, and errs on one side only. Every appearance of the parameter's name, even
 * in a string or a comment, must be followed by a dot and a field's name. Anything else, such as `helper(event)`,
 * `event[name]` or `{ ...event }`, means that it may see everything. So no function can tell the difference.
 */

/** By name, what is seen of each field's value. Undefined stands for all of a value. */
export type SeenFields = ReadonlyMap<string, SeenFields> | undefined;

export interface FieldUse {
  readonly seen: SeenFields;
  /** Whether it may assign to a field or delete one. If not, it can change only the objects that it sees whole. */
  readonly mayAssign: boolean;
}

export const NO_USE: FieldUse = { seen: new Map(), mayAssign: false };
export const ANY_USE: FieldUse = { seen: undefined, mayAssign: true };

const NAME_PART = String.raw`[\p{ID_Continue}$\u200c\u200d]`;
const NAME = `${NAME_PART}+`;
/** `name`, or `{ name, other: alias }`. */
const PARAMETER = String.raw`${NAME}|\{(?:\s*${NAME}\s*(?::\s*${NAME}\s*)?,)*\s*(?:${NAME}\s*(?::\s*${NAME}\s*)?)?\}`;
const BEFORE_PARAMETERS = String.raw`^(?:async\b\s*)?(?:function\b\s*)?(?:\*\s*)?(?:${NAME}\s*)?\(\s*`;
/** Ways to reach an argument without writing its name, and the source of a bound or built-in function. */
const OPAQUE = /\barguments\b|\beval\b|\\u|\[native code\]/;
/** Comparisons, arrows and declarations, whose `=` changes no field. */
const HARMLESS_EQUALS = /[=!]==?|(?<![<>])[<>]=|=>|\b(?:const|let|var) \w+ =/g;
const ASSIGNMENT = /=|\+\+|--|\bdelete\b|\bfor\b/;

type AnyFunction = (...parameters: never[]) => unknown;

const unbound = new WeakMap<AnyFunction, AnyFunction>();

/** Binds a method, and remembers its source, which a bound function does not show. */
export function bindMethod<Method extends AnyFunction>(method: Method, owner: object): Method;
export function bindMethod(method: AnyFunction, owner: object): AnyFunction {
  const bound = method.bind(owner);
  unbound.set(bound, method);
  return bound;
}

/** What the function can do with the argument at this index. */
export function useByFunction(userFunction: AnyFunction, index = 0): FieldUse {
  const source: string = Function.prototype.toString.call(unbound.get(userFunction) ?? userFunction);
  if (OPAQUE.test(source)) return ANY_USE;
  const inParentheses = String.raw`${BEFORE_PARAMETERS}(?:(?:${PARAMETER})\s*,\s*){${index}}(${PARAMETER}|(?=\)))\s*[,)]`;
  const alone = String.raw`^(?:async\s+)?(${NAME})\s*=>`;
  const header =
    new RegExp(inParentheses, 'u').exec(source) ?? (index === 0 ? new RegExp(alone, 'u').exec(source) : null);
  if (!header) return ANY_USE;
  const [{ length }, parameter] = header;
  if (parameter === '') return NO_USE;
  if (!parameter.startsWith('{')) return useOfName(parameter, source.slice(length));
  const names = parameter
    .slice(1, -1)
    .split(',')
    .map((field) => field.split(':')[0].trim());
  // A number as a name, such as 0x10, is not the name of the field that it reads.
  return names.some((name) => /^\d/.test(name)) ? ANY_USE : useOfPaths(names.filter(Boolean).map((name) => [name]));
}

/** Reading the values that these lists of names lead to, and doing anything with those. */
export function useOfPaths(paths: readonly (readonly string[])[]): FieldUse {
  const seenAlong = (path: readonly string[]): SeenFields =>
    path.reduceRight<SeenFields>((inner, name) => new Map([[name, inner]]), undefined);
  return { seen: paths.map(seenAlong).reduce(seenByEither, NO_USE.seen), mayAssign: false };
}

export function useByAll(uses: readonly FieldUse[]): FieldUse {
  return {
    seen: uses.map(({ seen }) => seen).reduce(seenByEither, NO_USE.seen),
    mayAssign: uses.some(({ mayAssign }) => mayAssign),
  };
}

function useOfName(parameter: string, body: string): FieldUse {
  const name = parameter.replaceAll('$', '\\$');
  const appearance = String.raw`(?<!${NAME_PART})${name}(?!${NAME_PART})(?=((?:\s*\??\.\s*${NAME})*)(\s*(?:\?\.\s*)?[(\x60])?)`;
  const paths = Array.from(body.matchAll(new RegExp(appearance, 'gu')), ([, chain, call]) => {
    const path = chain.split(/[\s?.]+/).slice(1);
    // A method is given the object that it is called on, and so is whatever objects inherit.
    const inherited = path.findIndex((each) => each in Object.prototype);
    return path.slice(0, inherited >= 0 ? inherited : call ? -1 : path.length);
  });
  return { ...useOfPaths(paths), mayAssign: ASSIGNMENT.test(body.replace(HARMLESS_EQUALS, ' ')) };
}

function seenByEither(left: SeenFields, right: SeenFields): SeenFields {
  if (!left || !right) return undefined;
  const both = new Map(left);
  for (const [name, inner] of right) both.set(name, both.has(name) ? seenByEither(both.get(name), inner) : inner);
  return both;
}
