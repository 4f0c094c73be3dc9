import {
  allocateAccumulator,
  clearAccumulator,
  extendAccumulators,
  freeAccumulator,
  giveAccumulatorsTwins,
  headerOfAccumulator,
  mergeAccumulators,
  NO_ACCUMULATOR,
  twinOf,
} from './accumulators';
import { KeyList } from './key-list';
import { extendKeyRecords, extensionOfKey } from './key-records';
import { int32At, setInt32 } from './memory';
import { Slice } from './slices';

/*
 * For windows that overlap, each key has a queue of the accumulators of the slices in the window that fires next.
 *
 * A window costs a constant number of merges however many slices it has, and nothing is ever subtracted, so sums do not
 * drift. A pivot splits the queue: each accumulator before it has in its twin the aggregate from there up to the pivot (its suffix),
 * and the accumulators after it share one (the back). The window is the first suffix merged with the back. Both are built again
 * when the pivot moves, once in a window's length, or when a straggler changes an accumulator.
 */
@unmanaged
class Queue {
  /** The slice that it was built for, or NaN. */
  pivot: f64;
  head: i32;
  tail: i32;
  /** Allocated when first needed. Its twin holds the whole window while that fires. */
  back: i32;
  hasBack: bool;
}

@unmanaged
class Link {
  slice: f64;
  next: i32;
  /** Valid only while the queue is built. */
  previous: i32;
}

/** The keys with a queue: those that fired last time, in order, and then those that have come since. */
const keys = new KeyList();
let firedCount = 0;

function queueOf(keyId: i32): Queue {
  return changetype<Queue>(extensionOfKey(keyId));
}

function linkOf(accumulator: i32): Link {
  return changetype<Link>(headerOfAccumulator(accumulator));
}

export function defineQueues(): void {
  extendKeyRecords(offsetof<Queue>());
  extendAccumulators(offsetof<Link>());
  giveAccumulatorsTwins();
}

export function queuedKeyCount(): i32 {
  return keys.length;
}

/** Call when one of the key's queued accumulators has changed. */
export function invalidateQueue(keyId: i32): void {
  queueOf(keyId).pivot = NaN;
}

export function enqueueSlice(slice: Slice, index: f64): void {
  for (let pair = 0; pair < slice.pairCount; pair++)
    if (slice.accumulatorAt(pair) !== NO_ACCUMULATOR)
      enqueueAccumulator(slice.keyAt(pair), slice.accumulatorAt(pair), index);
}

export function enqueueAccumulator(keyId: i32, accumulator: i32, slice: f64): void {
  const queue = queueOf(keyId);
  linkOf(accumulator).slice = slice;
  if (queue.head === NO_ACCUMULATOR) {
    queue.head = queue.tail = accumulator;
    keys.push(keyId);
    invalidateQueue(keyId);
  } else if (slice > linkOf(queue.tail).slice) {
    linkOf(queue.tail).next = accumulator;
    queue.tail = accumulator;
    if (slice >= queue.pivot) addToBack(queue, accumulator);
    else invalidateQueue(keyId);
  } else {
    insert(queue, accumulator);
    invalidateQueue(keyId);
  }
}

function insert(queue: Queue, accumulator: i32): void {
  let before = NO_ACCUMULATOR;
  let after = queue.head;
  for (; linkOf(after).slice < linkOf(accumulator).slice; after = linkOf(after).next) before = after;
  linkOf(accumulator).next = after;
  if (before === NO_ACCUMULATOR) queue.head = accumulator;
  else linkOf(before).next = accumulator;
}

function addToBack(queue: Queue, accumulator: i32): void {
  if (queue.back === NO_ACCUMULATOR) queue.back = allocateAccumulator();
  else if (!queue.hasBack) clearAccumulator(queue.back);
  queue.hasBack = true;
  mergeAccumulators(queue.back, accumulator);
}

/** Makes `target` the aggregate of both. */
function join(target: i32, earlier: i32, later: i32): i32 {
  clearAccumulator(target);
  mergeAccumulators(target, earlier);
  if (later !== NO_ACCUMULATOR) mergeAccumulators(target, later);
  return target;
}

function build(queue: Queue, pivot: f64): void {
  queue.pivot = pivot;
  queue.hasBack = false;
  let last = NO_ACCUMULATOR;
  for (let accumulator = queue.head; accumulator !== NO_ACCUMULATOR; accumulator = linkOf(accumulator).next) {
    if (linkOf(accumulator).slice >= pivot) addToBack(queue, accumulator);
    else {
      linkOf(accumulator).previous = last;
      last = accumulator;
    }
  }
  for (
    let accumulator = last, suffix = NO_ACCUMULATOR;
    accumulator !== NO_ACCUMULATOR;
    accumulator = linkOf(accumulator).previous
  )
    suffix = join(twinOf(accumulator), accumulator, suffix);
}

function aggregate(queue: Queue, pivot: f64): i32 {
  if (queue.head === queue.tail) return queue.head;
  if (queue.pivot !== pivot) build(queue, pivot);
  if (linkOf(queue.head).slice >= pivot) return queue.back;
  return queue.hasBack ? join(twinOf(queue.back), twinOf(queue.head), queue.back) : twinOf(queue.head);
}

/** Lists the keys in the order of results, each with its window's accumulator. All slices before `pivot` must be queued. */
export function listQueues(pivot: f64, keyIds: usize, accumulators: usize): void {
  keys.sort(firedCount);
  for (let index = 0; index < keys.length; index++) {
    setInt32(keyIds, index, keys.at(index));
    setInt32(accumulators, index, aggregate(queueOf(keys.at(index)), pivot));
  }
}

/** Call after `listQueues`, with its `keyIds`. Drops the slices before `keptSlice`, which must not be after the pivot. */
export function advanceQueues(keptSlice: f64, keyIds: usize): void {
  const count = keys.length;
  keys.length = 0;
  for (let index = 0; index < count; index++) {
    const queue = queueOf(int32At(keyIds, index));
    while (queue.head !== NO_ACCUMULATOR && linkOf(queue.head).slice < keptSlice) queue.head = linkOf(queue.head).next;
    if (queue.head !== NO_ACCUMULATOR) keys.push(int32At(keyIds, index));
    else {
      freeAccumulator(queue.back);
      queue.back = NO_ACCUMULATOR;
    }
  }
  firedCount = keys.length;
}
