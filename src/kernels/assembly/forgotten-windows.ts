/*
 * Remembers where the latest forgotten window of a key ended, so that a run can warn of a record that came too late to
 * join a session, or of a gap that was too long to fill. No result depends on this.
 * The table is small, and keys push each other out of it.
 */

import { keyRecord } from './key-records';

@unmanaged
class Forgotten {
  endMs: f64;
  /** The key's rank, since its id is given to another key once it has no state. The bits are flipped, so that 0 is no key. */
  flippedRank: i32;
}

const PLACE_COUNT = 1024;
const PLACE_BYTES = 16;
const TABLE = memory.data(PLACE_COUNT * PLACE_BYTES, 8);

function placeOf(rank: i32): Forgotten {
  return changetype<Forgotten>(TABLE + usize(rank & (PLACE_COUNT - 1)) * PLACE_BYTES);
}

export function noteForgottenWindow(keyId: i32, endMs: f64): void {
  const rank = keyRecord(keyId).rank;
  placeOf(rank).flippedRank = ~rank;
  placeOf(rank).endMs = endMs;
}

/** Whether the key is known to have had a window that ended at this time or later. */
export function touchesForgottenWindow(keyId: i32, timeMs: f64): bool {
  const rank = keyRecord(keyId).rank;
  return placeOf(rank).flippedRank === ~rank && timeMs <= placeOf(rank).endMs;
}
