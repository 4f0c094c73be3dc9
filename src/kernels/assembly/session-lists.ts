/* Each key's sessions, as a chain of their accumulators. */

import { extendAccumulators, freeAccumulator, headerOfAccumulator, NO_ACCUMULATOR } from './accumulators';
import { Link, link, seekLink, unlink } from './chains';
import { extendKeyRecords, extensionOfKey } from './key-records';

/** The header of a session's accumulator. */
@unmanaged
export class Session extends Link {
  endMs: f64;

  get startMs(): f64 {
    return this.position;
  }

  set startMs(timeMs: f64) {
    this.position = timeMs;
  }
}

/**
 * One key's open sessions, in the order of time. A search starts at a finger, where the last one like it ended, so it
 * is short whenever times come roughly in order, forwards or backwards.
 */
@unmanaged
export class SessionList {
  head: i32;
  /** Near the largest time. */
  recordFinger: i32;
  /** At the watermark. */
  alarmFinger: i32;
  /** Where the key's alarm is in the heap, or 0. */
  alarmIndex: i32;

  /** `neighbour` is what `seek` gave for the new session's start, and must not touch it. */
  insert(accumulator: i32, neighbour: i32): void {
    const goesBefore = neighbour !== NO_ACCUMULATOR && sessionOf(neighbour).startMs > sessionOf(accumulator).endMs;
    link(goesBefore ? sessionOf(neighbour).previous : neighbour, accumulator);
    link(accumulator, goesBefore ? neighbour : NO_ACCUMULATOR);
    if (neighbour === NO_ACCUMULATOR) this.recordFinger = this.alarmFinger = accumulator;
    if (sessionOf(accumulator).previous === NO_ACCUMULATOR) this.head = accumulator;
  }

  /** Frees the accumulator. */
  remove(keyId: i32, accumulator: i32): void {
    const before = sessionOf(accumulator).previous;
    const after = sessionOf(accumulator).next;
    const heir = after === NO_ACCUMULATOR ? before : after;
    unlink(keyId, accumulator, sessionOf(accumulator).endMs);
    if (this.head === accumulator) this.head = heir;
    if (this.recordFinger === accumulator) this.recordFinger = heir;
    if (this.alarmFinger === accumulator) this.alarmFinger = heir;
    freeAccumulator(accumulator);
  }
}

export function defineSessionLists(): void {
  extendKeyRecords(offsetof<SessionList>());
  extendAccumulators(offsetof<Session>());
}

export function sessionsOf(keyId: i32): SessionList {
  return changetype<SessionList>(extensionOfKey(keyId));
}

/** Valid until the next accumulator is allocated. */
export function sessionOf(accumulator: i32): Session {
  return changetype<Session>(headerOfAccumulator(accumulator));
}

/** The key's first session that ends at or after `timeMs` or, if none does, its last. */
export function seek(keyId: i32, finger: i32, timeMs: f64): i32 {
  if (finger === NO_ACCUMULATOR) return finger;
  // Sessions do not touch, so none before one that holds the time can end as late.
  if ((i32(sessionOf(finger).startMs <= timeMs) & i32(timeMs <= sessionOf(finger).endMs)) !== 0) return finger;
  const accumulator = seekLink(keyId, finger, timeMs);
  const session = sessionOf(accumulator);
  return session.endMs < timeMs && session.next !== NO_ACCUMULATOR ? session.next : accumulator;
}
