import {
  allocateAccumulator,
  clearAccumulator,
  extendAccumulators,
  freeAccumulator,
  giveAccumulatorsTwins,
  mergeUntallied,
  NO_ACCUMULATOR,
  twinOf,
} from './accumulators';
import { Link, link, linkOf, seekLink, unlink } from './chains';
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
 * when the pivot moves, once in a window's length.
 *
 * A straggler changes one accumulator, and only what was made from that is made again: the suffixes up to it, or else
 * the back from it on. For the latter, the accumulators after the pivot get in their twins the aggregate from the pivot
 * up to themselves (their prefix). The additions keep their order either way, so sums are as if all had been built again.
 *
 * A queue is a chain, in which an accumulator's position is the index of its slice.
 */
@unmanaged
class Queue {
  /** The slice that it was built for, or NaN. */
  pivot: f64;
  head: i32;
  tail: i32;
  /** Allocated when first needed. Its twin holds the whole window while that fires. */
  back: i32;
  /** The last accumulator whose suffix is out of date, as are then all before it, or NO_ACCUMULATOR. */
  lastStaleSuffix: i32;
  /** The last accumulator whose prefix is up to date, if it is after the pivot. Prefixes are made only for stragglers. */
  lastPrefix: i32;
  hasBack: bool;
  isBackStale: bool;
}

/* Some aggregates are not merged here, but follow the queues through these calls. See `QueueListener` in ../exports.ts. */
declare function onEnter(keyId: i32, accumulator: i32): void;
declare function onLeave(keyId: i32, accumulator: i32, isLast: bool): void;
declare function onWindow(keyId: i32, accumulator: i32): void;
let hasListener = false;

/** The keys with a queue: those that fired last time, in order, and then those that have come since. */
const keys = new KeyList();
let firedCount = 0;

function queueOf(keyId: i32): Queue {
  return changetype<Queue>(extensionOfKey(keyId));
}

export function defineQueues(withListener: bool): void {
  hasListener = withListener;
  extendKeyRecords(offsetof<Queue>());
  extendAccumulators(offsetof<Link>());
  giveAccumulatorsTwins();
}

export function queuedKeyCount(): i32 {
  return keys.length;
}

/** Call when one of the key's queued accumulators has changed. */
export function invalidateQueue(keyId: i32, accumulator: i32): void {
  const queue = queueOf(keyId);
  if (isInBack(queue, accumulator)) {
    queue.isBackStale = true;
    if (!precedes(queue.lastPrefix, accumulator)) queue.lastPrefix = linkOf(accumulator).previous;
  } else if (precedes(queue.lastStaleSuffix, accumulator)) queue.lastStaleSuffix = accumulator;
}

function isInBack(queue: Queue, accumulator: i32): bool {
  return accumulator !== NO_ACCUMULATOR && linkOf(accumulator).position >= queue.pivot;
}

/** NO_ACCUMULATOR comes before all. */
function precedes(left: i32, right: i32): bool {
  return left === NO_ACCUMULATOR || linkOf(left).position < linkOf(right).position;
}

export function enqueueSlice(slice: Slice, index: f64): void {
  for (let pair = 0; pair < slice.pairCount; pair++)
    if (slice.accumulatorAt(pair) !== NO_ACCUMULATOR)
      enqueueAccumulator(slice.keyAt(pair), slice.accumulatorAt(pair), index);
}

export function enqueueAccumulator(keyId: i32, accumulator: i32, slice: f64): void {
  const queue = queueOf(keyId);
  linkOf(accumulator).position = slice;
  if (hasListener) onEnter(keyId, accumulator);
  if (queue.head === NO_ACCUMULATOR) {
    queue.head = queue.tail = accumulator;
    queue.pivot = NaN;
    keys.push(keyId);
  } else if (precedes(queue.tail, accumulator)) {
    link(queue.tail, accumulator);
    queue.tail = accumulator;
    if (slice >= queue.pivot) addToBack(queue, accumulator);
    else queue.lastStaleSuffix = accumulator;
  } else {
    insert(keyId, accumulator);
    invalidateQueue(keyId, accumulator);
  }
}

/** For an accumulator that belongs before the queue's tail. */
function insert(keyId: i32, accumulator: i32): void {
  const queue = queueOf(keyId);
  if (precedes(accumulator, queue.head)) {
    link(accumulator, queue.head);
    queue.head = accumulator;
    return;
  }
  const before = seekLink(keyId, queue.tail, linkOf(accumulator).position);
  link(accumulator, linkOf(before).next);
  link(before, accumulator);
}

function addToBack(queue: Queue, accumulator: i32): void {
  if (queue.back === NO_ACCUMULATOR) queue.back = allocateAccumulator();
  else if (!queue.hasBack) clearAccumulator(queue.back);
  queue.hasBack = true;
  mergeUntallied(queue.back, accumulator);
}

/** Makes `target` the aggregate of both. */
function join(target: i32, earlier: i32, later: i32): i32 {
  clearAccumulator(target);
  mergeUntallied(target, earlier);
  if (later !== NO_ACCUMULATOR) mergeUntallied(target, later);
  return target;
}

function movePivot(queue: Queue, pivot: f64): void {
  queue.pivot = pivot;
  queue.hasBack = queue.isBackStale = false;
  queue.lastStaleSuffix = queue.lastPrefix = NO_ACCUMULATOR;
  for (let accumulator = queue.head; accumulator !== NO_ACCUMULATOR; accumulator = linkOf(accumulator).next) {
    if (isInBack(queue, accumulator)) addToBack(queue, accumulator);
    else queue.lastStaleSuffix = accumulator;
  }
}

function renewSuffixes(queue: Queue): void {
  const after = linkOf(queue.lastStaleSuffix).next;
  let suffix = after === NO_ACCUMULATOR || isInBack(queue, after) ? NO_ACCUMULATOR : twinOf(after);
  for (let each = queue.lastStaleSuffix; each !== NO_ACCUMULATOR; each = linkOf(each).previous)
    suffix = join(twinOf(each), each, suffix);
  queue.lastStaleSuffix = NO_ACCUMULATOR;
}

function renewBack(queue: Queue): void {
  let first = queue.tail;
  while (linkOf(first).previous !== queue.lastPrefix && isInBack(queue, linkOf(first).previous))
    first = linkOf(first).previous;
  for (let each = first; each !== NO_ACCUMULATOR; each = linkOf(each).next) {
    const before = linkOf(each).previous;
    if (isInBack(queue, before)) join(twinOf(each), twinOf(before), each);
    else join(twinOf(each), each, NO_ACCUMULATOR);
  }
  queue.lastPrefix = queue.tail;
  queue.hasBack = queue.isBackStale = false;
  addToBack(queue, twinOf(queue.tail));
}

function aggregate(queue: Queue, pivot: f64): i32 {
  if (queue.head === queue.tail) return queue.head;
  if (queue.pivot !== pivot) movePivot(queue, pivot);
  if (queue.lastStaleSuffix !== NO_ACCUMULATOR) renewSuffixes(queue);
  if (queue.isBackStale) renewBack(queue);
  if (isInBack(queue, queue.head)) return queue.back;
  return queue.hasBack ? join(twinOf(queue.back), twinOf(queue.head), queue.back) : twinOf(queue.head);
}

/** Lists the keys in the order of results, each with its window's accumulator. All slices before `pivot` must be queued. */
export function listQueues(pivot: f64, keyIds: usize, accumulators: usize): void {
  keys.sort(firedCount);
  for (let index = 0; index < keys.length; index++) {
    const keyId = keys.at(index);
    const whole = aggregate(queueOf(keyId), pivot);
    if (hasListener && whole !== queueOf(keyId).head) onWindow(keyId, whole);
    setInt32(keyIds, index, keyId);
    setInt32(accumulators, index, whole);
  }
}

/** Call after `listQueues`, with its `keyIds`. Drops the slices before `keptSlice`, which must not be after the pivot. */
export function advanceQueues(keptSlice: f64, keyIds: usize): void {
  const count = keys.length;
  keys.length = 0;
  for (let index = 0; index < count; index++) {
    const keyId = int32At(keyIds, index);
    const queue = queueOf(keyId);
    while (queue.head !== NO_ACCUMULATOR && linkOf(queue.head).position < keptSlice) {
      if (hasListener) onLeave(keyId, queue.head, queue.head === queue.tail);
      unlink(keyId, queue.head, linkOf(queue.head).position);
      queue.head = linkOf(queue.head).next;
    }
    if (queue.head !== NO_ACCUMULATOR) keys.push(keyId);
    else {
      freeAccumulator(queue.back);
      queue.back = NO_ACCUMULATOR;
    }
  }
  firedCount = keys.length;
}
