import { extendCells, freeCell, headerOfCell, NO_CELL } from './cells';
import { extendKeyRecords, extensionOfKey } from './key-records';

/** The header of a session's cell. */
@unmanaged
export class Session {
  startMs: f64;
  endMs: f64;
  next: i32;
  previous: i32;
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
  insert(cell: i32, neighbour: i32): void {
    const goesBefore = neighbour !== NO_CELL && sessionOf(neighbour).startMs > sessionOf(cell).endMs;
    link(goesBefore ? sessionOf(neighbour).previous : neighbour, cell);
    link(cell, goesBefore ? neighbour : NO_CELL);
    if (neighbour === NO_CELL) this.recordFinger = this.alarmFinger = cell;
    if (sessionOf(cell).previous === NO_CELL) this.head = cell;
  }

  /** Frees the cell. */
  remove(cell: i32): void {
    const before = sessionOf(cell).previous;
    const after = sessionOf(cell).next;
    const heir = after === NO_CELL ? before : after;
    link(before, after);
    if (this.head === cell) this.head = heir;
    if (this.recordFinger === cell) this.recordFinger = heir;
    if (this.alarmFinger === cell) this.alarmFinger = heir;
    freeCell(cell);
  }
}

export function defineSessionLists(): void {
  extendKeyRecords(offsetof<SessionList>());
  extendCells(offsetof<Session>());
}

export function sessionsOf(keyId: i32): SessionList {
  return changetype<SessionList>(extensionOfKey(keyId));
}

/** Valid until the next cell is allocated. */
export function sessionOf(cell: i32): Session {
  return changetype<Session>(headerOfCell(cell));
}

/** What this writes for NO_CELL is never read. */
function link(before: i32, after: i32): void {
  sessionOf(before).next = after;
  sessionOf(after).previous = before;
}

/** The first session in the finger's list that ends at or after `timeMs` or, if none does, its last. */
export function seek(finger: i32, timeMs: f64): i32 {
  let cell = finger;
  if (cell === NO_CELL) return cell;
  // Sessions do not touch, so none before one that holds the time can end as late.
  if ((i32(sessionOf(cell).startMs <= timeMs) & i32(timeMs <= sessionOf(cell).endMs)) !== 0) return cell;
  while (sessionOf(cell).endMs < timeMs && sessionOf(cell).next !== NO_CELL) cell = sessionOf(cell).next;
  while (sessionOf(cell).previous !== NO_CELL && sessionOf(sessionOf(cell).previous).endMs >= timeMs)
    cell = sessionOf(cell).previous;
  return cell;
}
