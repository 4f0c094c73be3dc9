import { pbkdf2Sync } from 'node:crypto';
import type { Visit } from './requests.ts';

const ROUNDS = 1000;

/** The CPU-heavy step: it replaces an address by a pseudonym that is slow to reverse. */
export function enrich({ address, page, at }: Visit, salt: string): { visitor: string; page: string; at: number } {
  return { visitor: pbkdf2Sync(address, salt, ROUNDS, 8, 'sha256').toString('hex'), page, at };
}
