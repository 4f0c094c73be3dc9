import { messageOf, UsageError } from '../errors.js';
import { textOfRecord } from './rejection.js';

const LONGEST_RECORD_IN_MESSAGE = 200;

/** What was thrown, in an object, because it may be `undefined`. */
export interface Failure {
  readonly error: unknown;
}

/** Nobody expects a bigint who has not met one. */
function adviceOn(cause: unknown): string {
  return /mix BigInt|convert a BigInt/.test(messageOf(cause))
    ? '. A whole number beyond 2^53 is read as a bigint, so that it keeps its digits. To calculate with it, use Number(value).'
    : '';
}

/** One of the job's own functions threw. The error that it threw is the `cause`. */
export class OperatorError extends Error {
  override readonly name = 'OperatorError';

  constructor(
    /** Such as `map` or `window 2`. */
    readonly operator: string,
    /** What it was working on, if that was a record. */
    readonly record: unknown,
    cause: unknown,
  ) {
    const text = record === undefined ? '' : textOfRecord(record);
    const shown = text.length > LONGEST_RECORD_IN_MESSAGE ? `${text.slice(0, LONGEST_RECORD_IN_MESSAGE)}…` : text;
    super(
      `The operator "${operator}" failed${shown && ` on the record ${shown}`}: ${messageOf(cause)}${adviceOn(cause)}`,
      { cause },
    );
  }
}

/**
 * An error whose record lacks the fields that the job cannot see. The user never gets one: the coordinator reads the
 * record again at `place`, the second part of its ordinal, and makes the error anew.
 */
export class PartialRecordError extends OperatorError {
  constructor(
    operator: string,
    record: unknown,
    cause: unknown,
    readonly place: number,
  ) {
    super(operator, record, cause);
  }
}

/** Looks for `place`, because an error from another thread arrives as a plain `OperatorError` with the same fields. */
export function hasPartialRecord(error: unknown): error is PartialRecordError {
  return error instanceof OperatorError && 'place' in error;
}

/** A thrown value in a form that crosses threads whole. Left to itself, an error loses its name and its fields. */
export type PackedError =
  | { readonly value: unknown }
  | {
      readonly error: Error;
      readonly name: string;
      readonly fields: Readonly<Record<string, unknown>>;
      readonly cause: PackedError | undefined;
    };

const MOST_CAUSES = 8;

function cloneable(value: unknown): unknown {
  try {
    return structuredClone(value);
  } catch {
    return textOfRecord(value);
  }
}

export function packError(thrown: unknown, depth = 0): PackedError {
  if (!(thrown instanceof Error)) return { value: cloneable(thrown) };
  const builtIn = [TypeError, RangeError, SyntaxError, ReferenceError].find((type) => thrown instanceof type) ?? Error;
  const error = Object.assign(new builtIn(thrown.message), { stack: thrown.stack });
  const fields = Object.fromEntries(Object.entries(thrown).map(([name, value]) => [name, cloneable(value)]));
  const cause = 'cause' in thrown && depth < MOST_CAUSES ? packError(thrown.cause, depth + 1) : undefined;
  return { error, name: thrown.name, fields, cause };
}

export function unpackError(packed: PackedError): unknown {
  if ('value' in packed) return packed.value;
  const { error, name, fields, cause } = packed;
  const ownType = [OperatorError, UsageError].find((type) => type.name === name);
  if (ownType) Object.setPrototypeOf(error, ownType.prototype);
  return Object.assign(error, { name }, fields, cause && { cause: unpackError(cause) });
}
