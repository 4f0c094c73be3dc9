/*
 * A chain is the accumulators of one key, linked in order: its sessions, or the slices of its next window.
 *
 * A search walks along the chain from a link that the caller expects to be near, which is all it takes while times come
 * roughly in order. One that has far to go puts up a signpost every few links: a node in the key's time tree that points
 * to the link. Later searches start from the nearest signpost, so no stretch is walked twice, and a key whose times are
 * in order never has a tree.
 */

import { headerOfAccumulator, NO_ACCUMULATOR } from './accumulators';
import { addNode, firstNodeAfter, itemOfNode, lastNodeUpTo, NO_NODE, removeNode, timeOfNode } from './time-trees';

/** A walk of this many links costs about as much as a search of the tree. */
const LINKS_PER_SIGNPOST = 8;

/** The start of the header of an accumulator in a chain. */
@unmanaged
export class Link {
  /** What the chain is sorted by. It may fall, but not as far as that of the previous link. */
  position: f64;
  next: i32;
  previous: i32;
}

/** Valid until the next accumulator is allocated. */
export function linkOf(accumulator: i32): Link {
  return changetype<Link>(headerOfAccumulator(accumulator));
}

/** Either may be NO_ACCUMULATOR, for an end of the chain. What this writes for that is never read. */
export function link(before: i32, after: i32): void {
  linkOf(before).next = after;
  linkOf(after).previous = before;
}

/** Takes a link out of its chain. `highestPosition` is no lower than any position that the link has had. */
export function unlink(keyId: i32, accumulator: i32, highestPosition: f64): void {
  const removed = linkOf(accumulator);
  link(removed.previous, removed.next);
  for (
    let signpost = lastNodeUpTo(keyId, highestPosition);
    signpost !== NO_NODE && timeOfNode(signpost) >= removed.position;
    signpost = lastNodeUpTo(keyId, highestPosition)
  )
    removeNode(keyId, signpost);
}

/** The chain's last link at or before the position or, if it has none, its first. `start` is any of its links. */
export function seekLink(keyId: i32, start: i32, position: f64): i32 {
  let accumulator = start;
  for (let steps = 0; steps < LINKS_PER_SIGNPOST; steps++) {
    const nearer = stepTowards(accumulator, position);
    if (nearer === NO_ACCUMULATOR) return accumulator;
    accumulator = nearer;
  }
  return seekBySignposts(keyId, accumulator, position);
}

function seekBySignposts(keyId: i32, start: i32, position: f64): i32 {
  let signpost = lastNodeUpTo(keyId, position);
  if (signpost === NO_NODE) signpost = firstNodeAfter(keyId, position);
  let accumulator = signpost === NO_NODE ? start : itemOfNode(signpost);
  let nearer = stepTowards(accumulator, position);
  for (let steps = 1; nearer !== NO_ACCUMULATOR; steps++) {
    accumulator = nearer;
    if (steps % LINKS_PER_SIGNPOST === 0) addNode(keyId, linkOf(accumulator).position, accumulator);
    nearer = stepTowards(accumulator, position);
  }
  return accumulator;
}

/** The neighbour that is nearer to what `seekLink` looks for, or NO_ACCUMULATOR if this link is it. */
function stepTowards(accumulator: i32, position: f64): i32 {
  const here = linkOf(accumulator);
  if (here.position > position) return here.previous;
  return here.next !== NO_ACCUMULATOR && linkOf(here.next).position <= position ? here.next : NO_ACCUMULATOR;
}
