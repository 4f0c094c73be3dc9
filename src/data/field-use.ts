/*
 * Finds out which fields of its record a function can see, so that the others need not be made. Most functions name a
 * few fields and nothing else, as `(event) => event.user.id` does, and making a string costs far more than skipping it.
 *
 * The answer comes from the function's source, and errs on one side only. Every appearance of the parameter's name, even
 * in a string or a comment, must be followed by a dot and a field's name. Anything else, such as `helper(event)`,
 * `event[name]`, `{ ...event }` or what could be an assignment to a field, means that it may see everything. So a
 * function cannot tell the difference, unless it hides its use of `arguments`, as in `f['argu' + 'ments']`.
 */

/** By name, what is seen of each field's value. */
export type SeenFields = ReadonlyMap<string, SeenFields> | typeof EVERYTHING;

export const EVERYTHING = undefined;
export const NOTHING: SeenFields = new Map();

const NAME_PART = String.raw`[\p{ID_Continue}$\u200c\u200d]`;
export const NAME = `${NAME_PART}+`;
/** `name`, or `{ name, other: alias }`. */
export const PARAMETER = String.raw`${NAME}|\{(?:\s*${NAME}\s*(?::\s*${NAME}\s*)?,)*\s*(?:${NAME}\s*(?::\s*${NAME}\s*)?)?\}`;
const BEFORE_PARAMETERS = String.raw`^(?:async\b\s*)?(?:function\b\s*)?(?:\*\s*)?(?:${NAME}\s*)?\(\s*`;
/** Ways to reach an argument without writing its name, and the source of a bound or built-in function. */
const OPAQUE = /\barguments\b|\beval\b|\\u|\[native code\]/;
/** What stands before and after a field that is assigned to or deleted. A comment might hide such a thing. */
const BEFORE_TARGET = /(?:\+\+|--|\bdelete|\*\/|\/\/.*)[\s(]*$/;
const AFTER_TARGET = /^[\s)]*(?:\+\+|--|(?:\*\*|<<|>>>?|&&|\|\||\?\?|[-+*/%&|^])?=(?!=)|of\b|in\b|\/[/*])/;
/** A field can also be assigned to as a member of a pattern, as in `[event.a, event.b] = pair`. */
const AFTER_MEMBER = /^[\s)]*[,\]}]/;
const PATTERN_END = /[\]}]\s*(?:=(?![=>])|of\b|in\b|\/[/*])/;

export type AnyFunction = (...parameters: never[]) => unknown;

const unbound = new WeakMap<AnyFunction, AnyFunction>();

/** Binds a method, and remembers its source, which a bound function does not show. */
export function bindMethod<Method extends AnyFunction>(method: Method, owner: object): Method;
export function bindMethod(method: AnyFunction, owner: object): AnyFunction {
  const bound = method.bind(owner);
  unbound.set(bound, method);
  return bound;
}

export function sourceOf(userFunction: AnyFunction): string {
  return Function.prototype.toString.call(unbound.get(userFunction) ?? userFunction);
}

/** A place in a function where an argument is used. */
interface Appearance {
  /** The names that follow it, as in `event.user.id`. */
  readonly path: readonly string[];
  readonly isCalled: boolean;
  readonly mayBeAssigned: boolean;
}

/** What the function can see of the argument at this index. */
export function seenByFunction(userFunction: AnyFunction, index = 0): SeenFields {
  const paths = appearancesOf(userFunction, index)?.map(({ path, isCalled, mayBeAssigned }) => {
    // A method is given the object that it is called on, and so is whatever objects inherit.
    const inherited = path.findIndex((each) => each in Object.prototype);
    return mayBeAssigned ? [] : path.slice(0, inherited >= 0 ? inherited : isCalled ? -1 : path.length);
  });
  return paths ? seenAlong(paths) : EVERYTHING;
}

/** The names that the function reads, calls or sets on the argument at this index. Nothing if it might use any. */
export function namesUsedOn(userFunction: AnyFunction, index: number): string[] | undefined {
  const appearances = appearancesOf(userFunction, index);
  return appearances?.every(({ path }) => path.length > 0) ? appearances.map(({ path }) => path[0]) : undefined;
}

/** Nothing if the source does not tell. */
function appearancesOf(userFunction: AnyFunction, index: number): Appearance[] | undefined {
  const source = sourceOf(userFunction);
  if (OPAQUE.test(source)) return undefined;
  const inParentheses = String.raw`${BEFORE_PARAMETERS}(?:(?:${PARAMETER})\s*,\s*){${index}}(${PARAMETER}|(?=\)))\s*[,)]`;
  const alone = String.raw`^(?:async\s+)?(${NAME})\s*=>`;
  const header =
    new RegExp(inParentheses, 'u').exec(source) ?? (index === 0 ? new RegExp(alone, 'u').exec(source) : null);
  if (!header) return undefined;
  const [{ length }, parameter] = header;
  if (parameter === '') return [];
  if (!parameter.startsWith('{')) return appearancesOfName(parameter, source.slice(length));
  const members = parameter
    .slice(1, -1)
    .split(',')
    .map((member) => member.split(':').map((part) => part.trim()))
    .filter(([name]) => name !== '');
  // A number as a name, such as 0x10, is not the name of the field that it reads.
  if (members.some(([name]) => /^\d/.test(name))) return undefined;
  return members.flatMap(([name, variable = name]) => appearancesOfMember(name, variable, source.slice(length)));
}

/** For a field that the parameter takes out into a variable, as `({ left }) => left.price` does. */
function appearancesOfMember(name: string, variable: string, body: string): Appearance[] {
  const whole = { path: [name], isCalled: false, mayBeAssigned: false };
  const appearances = appearancesOfName(variable, body);
  // A field counts even if its variable is never used, since checkpoints know a function by its fields.
  if (appearances.length === 0) return [whole];
  return appearances.map((inner) =>
    inner.path.length === 0 || inner.mayBeAssigned ? whole : { ...inner, path: [name, ...inner.path] },
  );
}

/** The values that these lists of names lead to. */
export function seenAlong(paths: readonly (readonly string[])[]): SeenFields {
  return seenByAny(
    paths.map((path) => path.reduceRight<SeenFields>((inner, name) => new Map([[name, inner]]), EVERYTHING)),
  );
}

export function seenByAny(each: readonly SeenFields[]): SeenFields {
  const innerByName = new Map<string, SeenFields[]>();
  for (const seen of each) {
    if (!seen) return EVERYTHING;
    for (const [name, inner] of seen) {
      const known = innerByName.get(name);
      if (known) known.push(inner);
      else innerByName.set(name, [inner]);
    }
  }
  return new Map(Array.from(innerByName, ([name, inner]) => [name, seenByAny(inner)]));
}

function appearancesOfName(parameter: string, body: string): Appearance[] {
  const name = parameter.replaceAll('$', '\\$');
  const appearance = String.raw`(?<!${NAME_PART})${name}(?!${NAME_PART})(?=((?:\s*\??\.\s*${NAME})*)(\s*(?:\?\.\s*)?[(\x60])?)`;
  return Array.from(body.matchAll(new RegExp(appearance, 'gu')), ({ 1: chain, 2: call, index }) => ({
    path: chain.split(/[\s?.]+/).slice(1),
    isCalled: call !== undefined,
    mayBeAssigned: isTargetBetween(body.slice(0, index), body.slice(index + parameter.length + chain.length)),
  }));
}

/** Whether the field between these two parts of a function's source might be assigned to or deleted. */
function isTargetBetween(before: string, after: string): boolean {
  return (
    BEFORE_TARGET.test(before) || AFTER_TARGET.test(after) || (AFTER_MEMBER.test(after) && PATTERN_END.test(after))
  );
}
