/*
 * The times that records wait for, each with a block of memory for those. A hash table finds a time's block, and only the
 * different times are in a heap. So where many records share a millisecond, as they do whenever there are many, a record
 * costs no comparison.
 */

import { float64At, nextCapacity, resized, setFloat64 } from './memory';

/** A slot of the table. A time keeps its slot after its records have left, until the table is next rebuilt. */
@unmanaged
export class Moment {
  timeMs: f64;
  block: usize;
  /** These two are in bytes. The length is 0 once the records have left. */
  length: i32;
  capacity: i32;
  isUsed: i32;
}

const FEWEST_SLOT_BITS = 6;

let slots: usize = 0;
let slotBits = 0;
let usedSlotCount = 0;
/** A binary heap of the times that have records. */
let timesMs: usize = 0;
let timeCount = 0;
let timeCapacity = 0;

export function slotCount(): i32 {
  return slots === 0 ? 0 : 1 << slotBits;
}

export function momentAt(slot: i32): Moment {
  return changetype<Moment>(slots + usize(slot) * offsetof<Moment>());
}

/** The earliest time that has records, or Infinity. */
export function nextMomentMs(): f64 {
  return timeCount > 0 ? float64At(timesMs, 0) : Infinity;
}

/**
 * The slot that has the time, or else the free one for it. Times that follow each other get slots that do, so a busy input
 * reads little memory and hardly ever finds a slot taken. Times that do meet go on in steps of their own.
 */
function find(timeMs: f64): Moment {
  const bits = i32(i64(timeMs));
  const mask = (1 << slotBits) - 1;
  const step = i32(u32(bits * 0x9e3779b9) >>> (32 - slotBits)) | 1;
  let slot = bits & mask;
  while (momentAt(slot).isUsed && momentAt(slot).timeMs !== timeMs) slot = (slot + step) & mask;
  return momentAt(slot);
}

/** The caller must add a record to it. It is valid until the next call. */
export function momentFor(timeMs: f64): Moment {
  if (usedSlotCount * 2 >= slotCount()) rebuild();
  const moment = find(timeMs);
  if (moment.length > 0) return moment;
  usedSlotCount += 1 - moment.isUsed;
  moment.isUsed = 1;
  moment.timeMs = timeMs;
  addTime(timeMs);
  return moment;
}

/** Takes the earliest time off the heap. The caller must empty its moment. */
export function takeNextMoment(): Moment {
  const moment = find(float64At(timesMs, 0));
  const lastMs = float64At(timesMs, --timeCount);
  let place = 0;
  for (let child = 1; child < timeCount; child = 2 * place + 1) {
    child += i32(child + 1 < timeCount) & i32(float64At(timesMs, child + 1) < float64At(timesMs, child));
    if (float64At(timesMs, child) >= lastMs) break;
    setFloat64(timesMs, place, float64At(timesMs, child));
    place = child;
  }
  setFloat64(timesMs, place, lastMs);
  return moment;
}

function addTime(timeMs: f64): void {
  if (timeCount === timeCapacity) {
    timeCapacity = nextCapacity(timeCapacity);
    timesMs = resized(timesMs, timeCapacity, 8);
  }
  let place = timeCount++;
  for (; place > 0 && float64At(timesMs, (place - 1) >> 1) > timeMs; place = (place - 1) >> 1)
    setFloat64(timesMs, place, float64At(timesMs, (place - 1) >> 1));
  setFloat64(timesMs, place, timeMs);
}

/** Drops the times that have no records left, and leaves the table at most a quarter full. */
function rebuild(): void {
  const old = slots;
  const oldCount = slotCount();
  slotBits = max(FEWEST_SLOT_BITS, 34 - clz(timeCount));
  slots = resized(0, 1 << slotBits, i32(offsetof<Moment>()));
  memory.fill(slots, 0, offsetof<Moment>() << usize(slotBits));
  usedSlotCount = timeCount;
  for (let slot = 0; slot < oldCount; slot++) {
    const moment = changetype<Moment>(old + usize(slot) * offsetof<Moment>());
    if (moment.length > 0)
      memory.copy(changetype<usize>(find(moment.timeMs)), changetype<usize>(moment), offsetof<Moment>());
  }
  heap.free(old);
}
