import { expiryMsOf, hasExpired, isDue, lastMsOf, touches } from '../window-rules';
import { addRow, allocateCell, mergeCells, NO_CELL } from './cells';
import { idCount, releaseKey, retainKey } from './key-records';
import { float64At, int32At, setInt32 } from './memory';
import { alarmMsOf, deleteFirstAlarm, firstAlarm, isAlarmDue, setAlarm } from './session-alarms';
import { defineSessionLists, SessionList, seek, sessionOf, sessionsOf } from './session-lists';

/*
 * Event-time sessions with the default trigger. Each key has one alarm, which most of its records do not touch.
 */
let gapMs: f64 = 0;
/** The number column with each record's own gap, or −1. */
let gapColumn = -1;
let allowedLatenessMs: f64 = 0;
let stragglerCell = NO_CELL;
/** Whether the session that is due at the first alarm has been handed out. */
let hasFirstAlarmFired = false;

export function defineSessions(fixedGapMs: f64, columnOfGaps: i32, latenessMs: f64): void {
  defineSessionLists();
  gapMs = fixedGapMs;
  gapColumn = columnOfGaps;
  allowedLatenessMs = latenessMs;
}

export function sessionStartMs(cell: i32): f64 {
  return sessionOf(cell).startMs;
}

export function sessionEndMs(cell: i32): f64 {
  return sessionOf(cell).endMs;
}

/** After `addToSessions` has stopped at a row: the session that it has fired again, or NO_CELL if none took it. */
export function cellOfStraggler(): i32 {
  return stragglerCell;
}

/** Returns the first row that is a straggler or that no session takes, or else `to`. */
export function addToSessions(columns: usize, keyIds: usize, from: i32, to: i32, watermarkMs: f64): i32 {
  stragglerCell = NO_CELL;
  for (let row = from; row < to; row++) {
    const keyId = int32At(keyIds, row);
    const list = sessionsOf(keyId);
    const startMs = float64At(int32At(columns, 0), row);
    const endMs = startMs + (gapColumn < 0 ? gapMs : ceil(float64At(int32At(columns, gapColumn), row)));
    if (!(endMs > startMs)) return row;
    let cell = seek(list.recordFinger, startMs);
    let isArmed = false;
    // A session that is still kept has not expired, so neither has one that takes it in.
    if (cell !== NO_CELL && touches(sessionOf(cell).startMs, sessionOf(cell).endMs, startMs, endMs)) {
      isArmed = !isDue(sessionOf(cell).endMs, watermarkMs);
      widen(list, cell, startMs, endMs);
    } else if (hasExpired(endMs, allowedLatenessMs, watermarkMs)) return row;
    else cell = openSession(keyId, startMs, endMs, cell);
    list.recordFinger = cell;
    addRow(cell, columns, row);
    if (isArmed) continue;
    arm(keyId, cell, watermarkMs);
    if (!isDue(sessionOf(cell).endMs, watermarkMs)) continue;
    stragglerCell = cell;
    return row;
  }
  return to;
}

function openSession(keyId: i32, startMs: f64, endMs: f64, neighbour: i32): i32 {
  const cell = allocateCell();
  sessionOf(cell).startMs = startMs;
  sessionOf(cell).endMs = endMs;
  sessionsOf(keyId).insert(cell, neighbour);
  if (neighbour === NO_CELL) retainKey(keyId);
  return cell;
}

/** Takes in the later sessions that the wider one then touches. */
function widen(list: SessionList, cell: i32, startMs: f64, endMs: f64): void {
  const session = sessionOf(cell);
  if (startMs < session.startMs) session.startMs = startMs;
  if (endMs <= session.endMs) return;
  session.endMs = endMs;
  for (let next = session.next; next !== NO_CELL && sessionOf(next).startMs <= session.endMs; next = session.next) {
    session.endMs = max(session.endMs, sessionOf(next).endMs);
    mergeCells(cell, next);
    list.remove(next);
  }
}

/** For a session that is new, or that has fired before. */
function arm(keyId: i32, cell: i32, watermarkMs: f64): void {
  const endMs = sessionOf(cell).endMs;
  const timeMs = isDue(endMs, watermarkMs) ? expiryMsOf(endMs, allowedLatenessMs) : lastMsOf(endMs);
  if (timeMs < alarmMsOf(keyId)) setAlarm(keyId, timeMs);
}

/** The key of the session that `nextDueSession` has just given. */
export function keyOfDueSession(): i32 {
  return firstAlarm().keyId;
}

/** The next session that the watermark fires, or NO_CELL. It is valid until the next call. */
export function nextDueSession(watermarkMs: f64): i32 {
  while (isAlarmDue(watermarkMs)) {
    const keyId = firstAlarm().keyId;
    const timeMs = firstAlarm().timeMs;
    const list = sessionsOf(keyId);
    const cell = seek(list.alarmFinger, timeMs + 1);
    list.alarmFinger = cell;
    hasFirstAlarmFired = !hasFirstAlarmFired && lastMsOf(sessionOf(cell).endMs) === timeMs;
    if (hasFirstAlarmFired) return cell;
    const next = isDue(sessionOf(cell).endMs, timeMs) ? sessionOf(cell).next : cell;
    const nextDueMs = next === NO_CELL ? Infinity : lastMsOf(sessionOf(next).endMs);
    const nextMs = min(nextDueMs, expire(list, timeMs));
    if (nextMs < Infinity) setAlarm(keyId, nextMs);
    else {
      deleteFirstAlarm();
      releaseKey(keyId);
    }
  }
  return NO_CELL;
}

/** Forgets the sessions that have expired by `timeMs`. Returns when the next will. */
function expire(list: SessionList, timeMs: f64): f64 {
  while (list.head !== NO_CELL) {
    const expiryMs = expiryMsOf(sessionOf(list.head).endMs, allowedLatenessMs);
    if (expiryMs > timeMs) return expiryMs;
    list.remove(list.head);
  }
  return Infinity;
}

/** The session that will fire first unless it grows, or NO_CELL. It looks at every key. */
export function earliestOpenSession(watermarkMs: f64): i32 {
  let earliest = NO_CELL;
  for (let keyId = 0; keyId < idCount; keyId++) {
    const cell = seek(sessionsOf(keyId).head, watermarkMs + 2);
    if (cell === NO_CELL || isDue(sessionOf(cell).endMs, watermarkMs)) continue;
    if (earliest === NO_CELL || sessionOf(cell).endMs < sessionOf(earliest).endMs) earliest = cell;
  }
  return earliest;
}

/** Lists every session that is kept, with its key. Those of one key are in the order of time. */
export function listSessions(keyIds: usize, cells: usize): void {
  for (let keyId = 0, count = 0; keyId < idCount; keyId++) {
    for (let cell = sessionsOf(keyId).head; cell !== NO_CELL; cell = sessionOf(cell).next) {
      setInt32(keyIds, count, keyId);
      setInt32(cells, count++, cell);
    }
  }
}

/** Opens an empty session that touches none of the key's others, and returns its cell. */
export function restoreSession(keyId: i32, startMs: f64, endMs: f64, watermarkMs: f64): i32 {
  const cell = openSession(keyId, startMs, endMs, seek(sessionsOf(keyId).recordFinger, startMs));
  sessionsOf(keyId).recordFinger = cell;
  arm(keyId, cell, watermarkMs);
  return cell;
}
