import { isNativeError } from 'node:util/types';

/** A job, option or input that cannot work as given. Nothing has been processed or overwritten. */
export class UsageError extends Error {
  override readonly name = 'UsageError';
}

/** Stops the program where an invariant of the engine itself does not hold. */
export function assert(condition: unknown, invariant: string): asserts condition {
  if (!condition) throw new Error(`Tidemark broke its own rule that ${invariant}. Please report this as a bug.`);
}

/** Under a test runner with a sandbox, such as Jest, Node's own errors are no instances of the `Error` that we see. */
export function isError(value: unknown): value is Error {
  return value instanceof Error || isNativeError(value);
}

/** For the callbacks of Node's streams, which take nothing but an `Error`. */
export function asError(thrown: unknown): Error {
  return isError(thrown) ? thrown : new Error(String(thrown));
}

export function messageOf(error: unknown): string {
  return isError(error) ? error.message : String(error);
}

/** Such as `ENOENT`. */
export function codeOf(error: unknown): unknown {
  return isError(error) && 'code' in error ? error.code : undefined;
}

export function requireCount(value: number, name: string, least = 1, most = Number.MAX_SAFE_INTEGER): number {
  if (Number.isInteger(value) && value >= least && value <= most) return value;
  const range = most === Number.MAX_SAFE_INTEGER ? `of at least ${least}` : `from ${least} to ${most}`;
  throw new UsageError(`${name} must be a whole number ${range}, but it is ${value}.`);
}

/** For a value that may be left out. */
export function requireChoice<Choice extends string>(
  value: Choice | undefined,
  name: string,
  choices: readonly Choice[],
): Choice | undefined {
  if (value === undefined || choices.includes(value)) return value;
  throw new UsageError(
    `${name} is "${value}", but it must be one of ${choices.map((choice) => `"${choice}"`).join(', ')}.`,
  );
}

/** For an option that may be left out. */
export function requireBoolean(value: boolean | undefined, name: string): boolean | undefined {
  if (value === undefined || typeof value === 'boolean') return value;
  throw new UsageError(`${name} must be true or false, but it is ${JSON.stringify(value)}.`);
}

/** A misspelt option would otherwise be ignored in silence, wherever no compiler has checked the call. */
export function requireOptions<Options extends object>(
  options: Options,
  owner: string,
  names: readonly (keyof Options)[],
): Options {
  const choices = `Its options are: ${names.join(', ')}.`;
  if (typeof options !== 'object' || options === null)
    throw new UsageError(`${owner} needs its options as an object, but it was given ${String(options)}. ${choices}`);
  const unknown = Object.keys(options).find((given) => !names.some((name) => name === given));
  if (unknown === undefined) return options;
  throw new UsageError(`${owner} has no option "${unknown}". ${choices}`);
}

/** A function that is not awaited must not be async: its errors and its effects would come out of order. */
export function refusePromise(returned: unknown, caller: string): void {
  if (!(returned instanceof Promise)) return;
  returned.catch(() => {});
  throw new TypeError(`the function returned a promise, which ${caller} does not wait for; only mapAsync does`);
}
