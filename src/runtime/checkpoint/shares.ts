/* Puts together what the workers have saved of each node. */

import { furthestOf, type SavedChannel } from '../../time/channel.js';
import type { KeyedState, NodeShare } from './checkpoint.js';

/** The shares are by worker and then by node. */
export function joinShares(shares: readonly (readonly NodeShare[])[]): NodeShare[] {
  // All workers have the same barriers and broadcast, and only the first ever deals records in turn.
  return shares[0].map(({ barriers, turns, broadcast }, node) => ({
    barriers,
    broadcast,
    turns,
    generators: joinGenerators(shares.flatMap((nodes) => nodes[node].generators ?? [])),
    keyed: joinKeyed(shares.flatMap((nodes) => nodes[node].keyed ?? [])),
  }));
}

function joinGenerators(parts: readonly Map<string, SavedChannel>[]): Map<string, SavedChannel> | undefined {
  if (parts.length === 0) return undefined;
  const joined = new Map<string, SavedChannel>();
  for (const part of parts)
    for (const [id, channel] of part) joined.set(id, furthestOf(joined.get(id) ?? channel, channel));
  return joined;
}

function joinKeyed(parts: readonly KeyedState[]): KeyedState | undefined {
  if (parts.length === 0) return undefined;
  return {
    extents: parts.flatMap(({ extents }) => extents),
    keyCount: parts.reduce((sum, { keyCount }) => sum + keyCount, 0),
    type: parts.find(({ type }) => type !== undefined)?.type,
  };
}
