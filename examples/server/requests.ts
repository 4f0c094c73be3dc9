// What clients may send, and the checks that give a request's body its type.
import type { IncomingMessage } from 'node:http';
import { json } from 'node:stream/consumers';

export interface Visit {
  address: string;
  page: string;
  /** Milliseconds since 1970. */
  at: number;
}

/** Says whether the visits to a page are left out from now on. */
export interface Rule {
  page: string;
  isIgnored: boolean;
}

/** A request that the client must mend. */
export class Refusal extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

const MOST_BODY_BYTES = 1 << 20;
/** No more than the job waits for stragglers, or one client's fast clock would make the others' visits late. */
const MOST_AHEAD_MS = 2000;

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null;
}

async function bodyOf(request: IncomingMessage): Promise<unknown> {
  const length = request.headers['content-length'];
  if (length === undefined) throw new Refusal(411, 'Send the length of the body.');
  if (Number(length) > MOST_BODY_BYTES) throw new Refusal(413, 'Send up to 1 MiB at a time.');
  return json(request).catch(() => Promise.reject(new Refusal(400, 'The body is not JSON.')));
}

/** One wrong visit refuses them all, so that the client can send the list again without repeating any. */
export async function visitsOf(request: IncomingMessage): Promise<Visit[]> {
  const body = await bodyOf(request);
  if (!Array.isArray(body)) throw new Refusal(400, 'Send an array of visits.');
  return body.map((visit: unknown, index) => {
    const { address, page, at } = isObject(visit) ? visit : {};
    const isTime = typeof at === 'number' && at >= 0 && at <= Date.now() + MOST_AHEAD_MS;
    if (typeof address === 'string' && typeof page === 'string' && isTime) return { address, page, at };
    throw new Refusal(400, `Visit ${index} needs address and page as text, and at as a past time in milliseconds.`);
  });
}

export async function ruleOf(request: IncomingMessage): Promise<Rule> {
  const body = await bodyOf(request);
  const { page, isIgnored } = isObject(body) ? body : {};
  if (typeof page === 'string' && typeof isIgnored === 'boolean') return { page, isIgnored };
  throw new Refusal(400, 'A rule needs page as text, and isIgnored as true or false.');
}
