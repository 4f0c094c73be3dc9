import { expiryMsOf, hasExpired, isBehind, isDue, lastMsOf, latenessAt, touches } from '../window-rules';
import { absorbAccumulator, addRow, allocateAccumulator, NO_ACCUMULATOR } from './accumulators';
import { noteForgottenWindow, touchesForgottenWindow } from './forgotten-windows';
import { idCount, releaseKey, retainKey } from './key-records';
import { float64At, int32At, setInt32 } from './memory';
import { alarmMsOf, deleteFirstAlarm, firstAlarm, isAlarmDue, setAlarm } from './session-alarms';
import { defineSessionLists, seek, sessionOf, sessionsOf } from './session-lists';

/*
 * Event-time sessions with the default trigger. Each key has one alarm, which most of its records do not touch.
 */
let gapMs: f64 = 0;
/** The number column with each record's own gap, or −1. */
let gapColumn = -1;
let allowedLatenessMs: f64 = 0;
let forgottenUpToMs: f64 = 0;
let stragglerAccumulator = NO_ACCUMULATOR;
let earliestMissMs: f64 = Infinity;
/** Whether the session that is due at the first alarm has been handed out. */
let hasFirstAlarmFired = false;

export function defineSessions(fixedGapMs: f64, columnOfGaps: i32, latenessMs: f64, forgottenMs: f64): void {
  defineSessionLists();
  gapMs = fixedGapMs;
  gapColumn = columnOfGaps;
  allowedLatenessMs = latenessMs;
  forgottenUpToMs = forgottenMs;
}

export function sessionStartMs(accumulator: i32): f64 {
  return sessionOf(accumulator).startMs;
}

export function sessionEndMs(accumulator: i32): f64 {
  return sessionOf(accumulator).endMs;
}

/** After `addToSessions` has stopped at a row: the session that it has fired again, or NO_ACCUMULATOR if none took it. */
export function accumulatorOfStraggler(): i32 {
  return stragglerAccumulator;
}

/** After `addToSessions`: the earliest time among the rows that it took and that missed a forgotten session, or Infinity. */
export function earliestSessionMissMs(): f64 {
  return earliestMissMs;
}

/** Returns the first row that is a straggler or that no session takes, or else `to`. */
export function addToSessions(columns: usize, keyIds: usize, from: i32, to: i32, watermarkMs: f64): i32 {
  const latenessMs = latenessAt(watermarkMs, allowedLatenessMs, forgottenUpToMs);
  stragglerAccumulator = NO_ACCUMULATOR;
  earliestMissMs = Infinity;
  for (let row = from; row < to; row++) {
    const keyId = int32At(keyIds, row);
    const list = sessionsOf(keyId);
    const startMs = float64At(int32At(columns, 0), row);
    const endMs = startMs + (gapColumn < 0 ? gapMs : ceil(float64At(int32At(columns, gapColumn), row)));
    if (!(endMs > startMs)) return row;
    let accumulator = seek(keyId, list.recordFinger, startMs);
    let isArmed = false;
    // A session that is still kept has not expired, so neither has one that takes it in.
    if (
      accumulator !== NO_ACCUMULATOR &&
      touches(sessionOf(accumulator).startMs, sessionOf(accumulator).endMs, startMs, endMs)
    ) {
      isArmed = !isDue(sessionOf(accumulator).endMs, watermarkMs);
      widen(keyId, accumulator, startMs, endMs);
    } else if (hasExpired(endMs, latenessMs, watermarkMs)) return row;
    else accumulator = openSession(keyId, startMs, endMs, accumulator);
    list.recordFinger = accumulator;
    addRow(accumulator, columns, row);
    if (isBehind(startMs, watermarkMs) && touchesForgottenWindow(keyId, startMs))
      earliestMissMs = min(earliestMissMs, startMs);
    if (isArmed) continue;
    arm(keyId, accumulator, watermarkMs);
    if (!isDue(sessionOf(accumulator).endMs, watermarkMs)) continue;
    stragglerAccumulator = accumulator;
    return row;
  }
  return to;
}

function openSession(keyId: i32, startMs: f64, endMs: f64, neighbour: i32): i32 {
  const accumulator = allocateAccumulator();
  sessionOf(accumulator).startMs = startMs;
  sessionOf(accumulator).endMs = endMs;
  sessionsOf(keyId).insert(accumulator, neighbour);
  if (neighbour === NO_ACCUMULATOR) retainKey(keyId);
  return accumulator;
}

/** Takes in the later sessions that the wider one then touches. */
function widen(keyId: i32, accumulator: i32, startMs: f64, endMs: f64): void {
  const session = sessionOf(accumulator);
  if (startMs < session.startMs) session.startMs = startMs;
  if (endMs <= session.endMs) return;
  session.endMs = endMs;
  for (
    let next = session.next;
    next !== NO_ACCUMULATOR && sessionOf(next).startMs <= session.endMs;
    next = session.next
  ) {
    session.endMs = max(session.endMs, sessionOf(next).endMs);
    absorbAccumulator(accumulator, next);
    sessionsOf(keyId).remove(keyId, next);
  }
}

/** For a session that is new, or that has fired before. */
function arm(keyId: i32, accumulator: i32, watermarkMs: f64): void {
  const endMs = sessionOf(accumulator).endMs;
  const timeMs = isDue(endMs, watermarkMs) ? expiryMsOf(endMs, allowedLatenessMs) : lastMsOf(endMs);
  if (timeMs < alarmMsOf(keyId)) setAlarm(keyId, timeMs);
}

/** The key of the session that `nextDueSession` has just given. */
export function keyOfDueSession(): i32 {
  return firstAlarm().keyId;
}

/** The next session that the watermark fires, or NO_ACCUMULATOR. It is valid until the next call. */
export function nextDueSession(watermarkMs: f64): i32 {
  while (isAlarmDue(watermarkMs)) {
    const keyId = firstAlarm().keyId;
    const timeMs = firstAlarm().timeMs;
    const list = sessionsOf(keyId);
    const accumulator = seek(keyId, list.alarmFinger, timeMs + 1);
    list.alarmFinger = accumulator;
    hasFirstAlarmFired = !hasFirstAlarmFired && lastMsOf(sessionOf(accumulator).endMs) === timeMs;
    if (hasFirstAlarmFired) return accumulator;
    const next = isDue(sessionOf(accumulator).endMs, timeMs) ? sessionOf(accumulator).next : accumulator;
    const nextDueMs = next === NO_ACCUMULATOR ? Infinity : lastMsOf(sessionOf(next).endMs);
    const nextMs = min(nextDueMs, expire(keyId, timeMs));
    if (nextMs < Infinity) setAlarm(keyId, nextMs);
    else {
      deleteFirstAlarm();
      releaseKey(keyId);
    }
  }
  return NO_ACCUMULATOR;
}

/** Forgets the sessions that have expired by `timeMs`. Returns when the next will. */
function expire(keyId: i32, timeMs: f64): f64 {
  const list = sessionsOf(keyId);
  while (list.head !== NO_ACCUMULATOR) {
    const expiryMs = expiryMsOf(sessionOf(list.head).endMs, allowedLatenessMs);
    if (expiryMs > timeMs) return expiryMs;
    noteForgottenWindow(keyId, sessionOf(list.head).endMs);
    list.remove(keyId, list.head);
  }
  return Infinity;
}

/** The session that will fire first unless it grows, or NO_ACCUMULATOR. It looks at every key. */
export function earliestOpenSession(watermarkMs: f64): i32 {
  let earliest = NO_ACCUMULATOR;
  for (let keyId = 0; keyId < idCount; keyId++) {
    const accumulator = seek(keyId, sessionsOf(keyId).head, watermarkMs + 2);
    if (accumulator === NO_ACCUMULATOR || isDue(sessionOf(accumulator).endMs, watermarkMs)) continue;
    if (earliest === NO_ACCUMULATOR || sessionOf(accumulator).endMs < sessionOf(earliest).endMs) earliest = accumulator;
  }
  return earliest;
}

/** Lists every session that is kept, with its key. Those of one key are in the order of time. */
export function listSessions(keyIds: usize, accumulators: usize): void {
  for (let keyId = 0, count = 0; keyId < idCount; keyId++) {
    for (
      let accumulator = sessionsOf(keyId).head;
      accumulator !== NO_ACCUMULATOR;
      accumulator = sessionOf(accumulator).next
    ) {
      setInt32(keyIds, count, keyId);
      setInt32(accumulators, count++, accumulator);
    }
  }
}

/** Opens an empty session that touches none of the key's others, and returns its accumulator. */
export function restoreSession(keyId: i32, startMs: f64, endMs: f64, watermarkMs: f64): i32 {
  const accumulator = openSession(keyId, startMs, endMs, seek(keyId, sessionsOf(keyId).recordFinger, startMs));
  sessionsOf(keyId).recordFinger = accumulator;
  arm(keyId, accumulator, watermarkMs);
  return accumulator;
}
