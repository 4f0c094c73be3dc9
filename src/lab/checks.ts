import { quoteValue } from '../data/quote-value.js';
import { UsageError } from '../errors.js';
import { isObject } from '../formats/values.js';
import { parseDuration } from '../time/duration.js';

/** Returns the value in its checked form, or throws an error that names its place. */
export type Check<Value> = (value: unknown, place: string) => Value;

export function mistake(place: string, wanted: string, value: unknown): UsageError {
  return new UsageError(
    `${place} must be ${wanted}, but it is ${value === undefined ? 'missing' : quoteValue(value)}.`,
  );
}

function primitive<Value>(wanted: string, isValid: (value: unknown) => value is Value): Check<Value> {
  return (value, place) => {
    if (isValid(value)) return value;
    throw mistake(place, wanted, value);
  };
}

export const text = primitive('text', (value) => typeof value === 'string');
export const flag = primitive('true or false', (value) => typeof value === 'boolean');
export const anything: Check<unknown> = (value) => value;

export function whole(least: number): Check<number> {
  return primitive(
    `a whole number of at least ${least}`,
    (value): value is number => Number.isInteger(value) && Number(value) >= least,
  );
}

export function oneOf<const Choice extends string>(...choices: Choice[]): Check<Choice> {
  return primitive(`one of ${choices.map(quoteValue).join(', ')}`, (value): value is Choice =>
    choices.some((choice) => choice === value),
  );
}

/** Milliseconds, or text such as "10s". */
export const duration: Check<number> = (value, place) => {
  if (typeof value === 'number' || typeof value === 'string') return parseDuration(value, place);
  throw mistake(place, 'milliseconds, or a duration such as "10s"', value);
};

export function optional<Value>(check: Check<Value>): Check<Value | undefined> {
  return (value, place) => (value === undefined ? undefined : check(value, place));
}

export function withDefault<Value>(check: Check<Value>, fallback: unknown): Check<Value> {
  return (value, place) => check(value === undefined ? fallback : value, place);
}

export function listOf<Item>(check: Check<Item>): Check<Item[]> {
  return (value, place) => {
    if (Array.isArray(value)) return value.map((item, index) => check(item, `${place}[${index}]`));
    throw mistake(place, 'a list', value);
  };
}

/** An object with these fields and no others. */
export function fields<Shape>(checks: { readonly [Name in keyof Shape]: Check<Shape[Name]> }): Check<Shape> {
  return (value, place) => {
    if (!isObject(value) || Array.isArray(value)) throw mistake(place || 'a scenario', 'an object', value);
    const placeOf = (name: string): string => (place ? `${place}.${name}` : name);
    const unknown = Object.keys(value).find((name) => !Object.hasOwn(checks, name));
    if (unknown)
      throw new UsageError(`There is no field ${placeOf(unknown)}. Choose from: ${Object.keys(checks).join(', ')}.`);
    const checked: Partial<Shape> = {};
    for (const name in checks) checked[name] = checks[name](value[name], placeOf(name));
    return checked as Shape;
  };
}

/** An object whose field `type` says which check applies. Where it has none, that is the one named `default`. */
export function byType<Checks extends Record<string, Check<unknown>>>(
  checks: Checks,
): Check<ReturnType<Checks[keyof Checks]>> {
  return (value, place) => {
    if (!isObject(value)) throw mistake(place, 'an object', value);
    const type = oneOf(...Object.keys(checks))(
      value.type ?? ('default' in checks ? 'default' : undefined),
      `${place}.type`,
    );
    return checks[type](value, place) as ReturnType<Checks[keyof Checks]>;
  };
}
