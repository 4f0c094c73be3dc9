import { compareKeys, keyRecord } from './key-records';
import { nextCapacity, resized } from './memory';
import { sessionsOf } from './session-lists';

/** When to look at a key's sessions again. It is not put off as they grow or merge, so it may come too early. */
@unmanaged
export class Alarm {
  timeMs: f64;
  rank: i32;
  keyId: i32;
}

/** A binary heap, by time and then in the order of keys. It starts at 1; place 0 holds the alarm being moved. */
let alarms: usize = 0;
let capacity = 0;
let count = 0;

function alarmAt(index: i32): Alarm {
  return changetype<Alarm>(alarms + usize(index) * offsetof<Alarm>());
}

function precedes(left: Alarm, right: Alarm): bool {
  if (left.timeMs !== right.timeMs) return left.timeMs < right.timeMs;
  return left.rank === right.rank ? compareKeys(left.keyId, right.keyId) < 0 : left.rank < right.rank;
}

function move(from: i32, to: i32): i32 {
  v128.store(changetype<usize>(alarmAt(to)), v128.load(changetype<usize>(alarmAt(from))));
  sessionsOf(alarmAt(to).keyId).alarmIndex = to;
  return from;
}

/** Puts the alarm at place 0 where it belongs, starting from the hole at `start`. */
function settle(start: i32): void {
  let index = start;
  while (index > 1 && precedes(alarmAt(0), alarmAt(index >> 1))) index = move(index >> 1, index);
  for (let child = index * 2; index >= start && child <= count; child = index * 2) {
    if (child < count) child += i32(precedes(alarmAt(child + 1), alarmAt(child)));
    if (!precedes(alarmAt(child), alarmAt(0))) break;
    index = move(child, index);
  }
  move(0, index);
}

export function isAlarmDue(watermarkMs: f64): bool {
  return count > 0 && alarmAt(1).timeMs <= watermarkMs;
}

export function nextAlarmMs(): f64 {
  return count > 0 ? alarmAt(1).timeMs : Infinity;
}

/** There must be one. */
export function firstAlarm(): Alarm {
  return alarmAt(1);
}

export function alarmMsOf(keyId: i32): f64 {
  const index = sessionsOf(keyId).alarmIndex;
  return index === 0 ? Infinity : alarmAt(index).timeMs;
}

export function setAlarm(keyId: i32, timeMs: f64): void {
  let index = sessionsOf(keyId).alarmIndex;
  if (index === 0) index = ++count;
  if (count >= capacity) {
    capacity = nextCapacity(capacity);
    alarms = resized(alarms, capacity, i32(offsetof<Alarm>()));
  }
  const alarm = alarmAt(0);
  alarm.timeMs = timeMs;
  alarm.rank = keyRecord(keyId).rank;
  alarm.keyId = keyId;
  settle(index);
}

export function deleteFirstAlarm(): void {
  sessionsOf(firstAlarm().keyId).alarmIndex = 0;
  if (--count === 0) return;
  move(count + 1, 0);
  settle(1);
}
