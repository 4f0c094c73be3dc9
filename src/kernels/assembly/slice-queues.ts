import {
  allocateCell,
  clearCell,
  extendCells,
  freeCell,
  giveCellsTwins,
  headerOfCell,
  mergeCells,
  NO_CELL,
  twinOf,
} from './cells';
import { KeyList } from './key-list';
import { extendKeyRecords, extensionOfKey } from './key-records';
import { int32At, setInt32 } from './memory';
import { Slice } from './slices';

/*
 * For windows that overlap, each key has a queue of the cells of the slices in the window that fires next.
 *
 * A window costs a constant number of merges however many slices it has, and nothing is ever subtracted, so sums do not
 * drift. A pivot splits the queue: each cell before it has in its twin the aggregate from there up to the pivot (its suffix),
 * and the cells after it share one (the back). The window is the first suffix merged with the back. Both are built again
 * when the pivot moves, once in a window's length, or when a straggler changes a cell.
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

function linkOf(cell: i32): Link {
  return changetype<Link>(headerOfCell(cell));
}

export function defineQueues(): void {
  extendKeyRecords(offsetof<Queue>());
  extendCells(offsetof<Link>());
  giveCellsTwins();
}

export function queuedKeyCount(): i32 {
  return keys.length;
}

/** Call when one of the key's queued cells has changed. */
export function invalidateQueue(keyId: i32): void {
  queueOf(keyId).pivot = NaN;
}

export function enqueueSlice(slice: Slice, index: f64): void {
  for (let pair = 0; pair < slice.pairCount; pair++)
    if (slice.cellAt(pair) !== NO_CELL) enqueueCell(slice.keyAt(pair), slice.cellAt(pair), index);
}

export function enqueueCell(keyId: i32, cell: i32, slice: f64): void {
  const queue = queueOf(keyId);
  linkOf(cell).slice = slice;
  if (queue.head === NO_CELL) {
    queue.head = queue.tail = cell;
    keys.push(keyId);
    invalidateQueue(keyId);
  } else if (slice > linkOf(queue.tail).slice) {
    linkOf(queue.tail).next = cell;
    queue.tail = cell;
    if (slice >= queue.pivot) addToBack(queue, cell);
    else invalidateQueue(keyId);
  } else {
    insert(queue, cell);
    invalidateQueue(keyId);
  }
}

function insert(queue: Queue, cell: i32): void {
  let before = NO_CELL;
  let after = queue.head;
  for (; linkOf(after).slice < linkOf(cell).slice; after = linkOf(after).next) before = after;
  linkOf(cell).next = after;
  if (before === NO_CELL) queue.head = cell;
  else linkOf(before).next = cell;
}

function addToBack(queue: Queue, cell: i32): void {
  if (queue.back === NO_CELL) queue.back = allocateCell();
  else if (!queue.hasBack) clearCell(queue.back);
  queue.hasBack = true;
  mergeCells(queue.back, cell);
}

/** Makes `target` the aggregate of both. */
function join(target: i32, earlier: i32, later: i32): i32 {
  clearCell(target);
  mergeCells(target, earlier);
  if (later !== NO_CELL) mergeCells(target, later);
  return target;
}

function build(queue: Queue, pivot: f64): void {
  queue.pivot = pivot;
  queue.hasBack = false;
  let last = NO_CELL;
  for (let cell = queue.head; cell !== NO_CELL; cell = linkOf(cell).next) {
    if (linkOf(cell).slice >= pivot) addToBack(queue, cell);
    else {
      linkOf(cell).previous = last;
      last = cell;
    }
  }
  for (let cell = last, suffix = NO_CELL; cell !== NO_CELL; cell = linkOf(cell).previous)
    suffix = join(twinOf(cell), cell, suffix);
}

function aggregate(queue: Queue, pivot: f64): i32 {
  if (queue.head === queue.tail) return queue.head;
  if (queue.pivot !== pivot) build(queue, pivot);
  if (linkOf(queue.head).slice >= pivot) return queue.back;
  return queue.hasBack ? join(twinOf(queue.back), twinOf(queue.head), queue.back) : twinOf(queue.head);
}

/** Lists the keys in the order of results, each with its window's cell. All slices before `pivot` must be queued. */
export function listQueues(pivot: f64, keyIds: usize, cells: usize): void {
  keys.sort(firedCount);
  for (let index = 0; index < keys.length; index++) {
    setInt32(keyIds, index, keys.at(index));
    setInt32(cells, index, aggregate(queueOf(keys.at(index)), pivot));
  }
}

/** Call after `listQueues`, with its `keyIds`. Drops the slices before `keptSlice`, which must not be after the pivot. */
export function advanceQueues(keptSlice: f64, keyIds: usize): void {
  const count = keys.length;
  keys.length = 0;
  for (let index = 0; index < count; index++) {
    const queue = queueOf(int32At(keyIds, index));
    while (queue.head !== NO_CELL && linkOf(queue.head).slice < keptSlice) queue.head = linkOf(queue.head).next;
    if (queue.head !== NO_CELL) keys.push(int32At(keyIds, index));
    else {
      freeCell(queue.back);
      queue.back = NO_CELL;
    }
  }
  firedCount = keys.length;
}
