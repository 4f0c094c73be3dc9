/*
 * Numbered search trees, each of which keeps items in the order of their times, and then of their arrival. Adding,
 * finding and removing an item take about log n steps in whatever order the times come.
 *
 * The trees are treaps (Seidel and Aragon, 1996): every node has a priority that looks random, and lies above all nodes
 * with a lower one, which keeps a tree shallow. An operator has an instance of the kernels to itself, so it numbers its
 * trees as it likes, mostly by key id.
 */

import { int32At, nextCapacity, resized, setInt32 } from './memory';

/** No node has this number, so zeroed memory reads as an empty tree. What is written to it is never read. */
export const NO_NODE = 0;

@unmanaged
class Node {
  timeMs: f64;
  item: i32;
  /** In a free node, the next free one. */
  parent: i32;
  earlier: i32;
  later: i32;
}

let nodes: usize = 0;
let nodeCapacity = 0;
let lastNumbered = NO_NODE;
let firstFree = NO_NODE;
let roots: usize = 0;
let treeCapacity = 0;

function nodeAt(node: i32): Node {
  return changetype<Node>(nodes + usize(node) * offsetof<Node>());
}

function rootOf(tree: i32): i32 {
  return tree < treeCapacity ? int32At(roots, tree) : NO_NODE;
}

/** A hash of the node's number, so that no priority has to be stored. */
function priorityOf(node: i32): u32 {
  const once = u32(node) * 0x9e3779b1;
  const twice = (once ^ (once >> 15)) * 0x2c1b3c6d;
  return (twice ^ (twice >> 13)) * 0x297a2d39;
}

export function timeOfNode(node: i32): f64 {
  return nodeAt(node).timeMs;
}

export function itemOfNode(node: i32): i32 {
  return nodeAt(node).item;
}

export function setItemOfNode(node: i32, item: i32): void {
  nodeAt(node).item = item;
}

/** The tree's last node at or before the time, or NO_NODE. */
export function lastNodeUpTo(tree: i32, timeMs: f64): i32 {
  let found = NO_NODE;
  for (let node = rootOf(tree); node !== NO_NODE; ) {
    const isUpTo = nodeAt(node).timeMs <= timeMs;
    if (isUpTo) found = node;
    node = isUpTo ? nodeAt(node).later : nodeAt(node).earlier;
  }
  return found;
}

/** The tree's first node after the time, or NO_NODE. */
export function firstNodeAfter(tree: i32, timeMs: f64): i32 {
  let found = NO_NODE;
  for (let node = rootOf(tree); node !== NO_NODE; ) {
    const isAfter = nodeAt(node).timeMs > timeMs;
    if (isAfter) found = node;
    node = isAfter ? nodeAt(node).earlier : nodeAt(node).later;
  }
  return found;
}

/** The node that follows in the same tree, or NO_NODE. */
export function nextNode(start: i32): i32 {
  let node = nodeAt(start).later;
  if (node !== NO_NODE) {
    while (nodeAt(node).earlier !== NO_NODE) node = nodeAt(node).earlier;
    return node;
  }
  node = start;
  while (nodeAt(node).parent !== NO_NODE && nodeAt(nodeAt(node).parent).later === node) node = nodeAt(node).parent;
  return nodeAt(node).parent;
}

/** Returns the node's number, which it keeps until it is removed. Numbers are small, and are used again. */
export function addNode(tree: i32, timeMs: f64, item: i32): i32 {
  if (tree >= treeCapacity) makeRoomFor(tree);
  const added = takeNode();
  let parent = NO_NODE;
  for (let node = rootOf(tree); node !== NO_NODE; ) {
    parent = node;
    node = nodeAt(node).timeMs <= timeMs ? nodeAt(node).later : nodeAt(node).earlier;
  }
  const node = nodeAt(added);
  node.timeMs = timeMs;
  node.item = item;
  node.parent = parent;
  node.earlier = node.later = NO_NODE;
  if (parent === NO_NODE) setInt32(roots, tree, added);
  else if (nodeAt(parent).timeMs <= timeMs) nodeAt(parent).later = added;
  else nodeAt(parent).earlier = added;
  while (node.parent !== NO_NODE && priorityOf(added) > priorityOf(node.parent)) lift(tree, added);
  return added;
}

export function removeNode(tree: i32, removed: i32): void {
  const node = nodeAt(removed);
  while (node.earlier !== NO_NODE && node.later !== NO_NODE)
    lift(tree, priorityOf(node.earlier) > priorityOf(node.later) ? node.earlier : node.later);
  replace(tree, removed, node.earlier === NO_NODE ? node.later : node.earlier);
  node.parent = firstFree;
  firstFree = removed;
}

/** Hangs `heir` from the parent of `node`, in its place. */
function replace(tree: i32, node: i32, heir: i32): void {
  const parent = nodeAt(node).parent;
  nodeAt(heir).parent = parent;
  if (parent === NO_NODE) setInt32(roots, tree, heir);
  else if (nodeAt(parent).earlier === node) nodeAt(parent).earlier = heir;
  else nodeAt(parent).later = heir;
}

/** Makes a node the parent of its parent, and keeps the order. */
function lift(tree: i32, lifted: i32): void {
  const node = nodeAt(lifted);
  const lowered = node.parent;
  const parent = nodeAt(lowered);
  replace(tree, lowered, lifted);
  parent.parent = lifted;
  if (parent.earlier === lifted) {
    parent.earlier = node.later;
    nodeAt(node.later).parent = lowered;
    node.later = lowered;
  } else {
    parent.later = node.earlier;
    nodeAt(node.earlier).parent = lowered;
    node.earlier = lowered;
  }
}

function takeNode(): i32 {
  const free = firstFree;
  if (free !== NO_NODE) {
    firstFree = nodeAt(free).parent;
    return free;
  }
  if (++lastNumbered >= nodeCapacity) {
    nodeCapacity = nextCapacity(nodeCapacity);
    nodes = resized(nodes, nodeCapacity, i32(offsetof<Node>()));
  }
  return lastNumbered;
}

function makeRoomFor(tree: i32): void {
  const capacity = nextCapacity(tree);
  roots = resized(roots, capacity, 4);
  memory.fill(roots + (usize(treeCapacity) << 2), 0, usize(capacity - treeCapacity) << 2);
  treeCapacity = capacity;
}
