import { serialize } from 'node:v8';
import { messageOf } from '../errors.js';
import { membersOf } from './limits.js';

const MOST_NAMED_DEPTH = 32;

/** A value that cannot be sent to another thread, or is beyond a limit. The message says why, as a clause. */
export class UnsendableError extends TypeError {
  constructor(
    reason: string,
    readonly value: unknown,
  ) {
    super(reason);
  }
}

function errorOf(clone: (value: unknown) => unknown, value: unknown): unknown {
  try {
    clone(value);
    return undefined;
  } catch (error) {
    return error;
  }
}

/** Names the part of a value on which `clone` fails, as in "its field user.onClick is a function". */
export function describeUncloneable(whole: unknown, clone: (value: unknown) => unknown = serialize): string {
  const seen = new Set([whole]);
  let [path, value] = ['', whole];
  while (typeof value === 'object' && value !== null && seen.size < MOST_NAMED_DEPTH) {
    const culprit = [...membersOf(value)].find(([, member]) => !seen.has(member) && errorOf(clone, member));
    if (!culprit) break;
    path += culprit[0];
    value = culprit[1];
    seen.add(value);
  }
  const subject = path === '' ? 'it' : `its field ${path.replace(/^\./, '')}`;
  if (typeof value !== 'object') return `${subject} is a ${typeof value}, which cannot cross threads`;
  return `${subject} cannot cross threads (${messageOf(errorOf(clone, value))})`;
}
