/*
 * Tells the coordinator which types of keys each side of a join has. The text "7" and the number 7 go to different workers, so
 * only the coordinator can see that the sides do not match (../../coordinator/key-type-watch.ts).
 */

import { decodeKey, formOfKey, type KeyColumn, KeyForm } from '../../../data/key-column.js';
import type { Key } from '../../../data/keys.js';
import { MAIN_PORT } from '../../../operators/operator.js';
import { type Reader, readersOf } from '../../../plan/demand.js';
import type { Plan } from '../../../plan/plan.js';
import { encodeMessage } from '../../messages.js';
import { MESSAGE_TOPIC } from '../../protocol.js';
import type { Consumer, WorkerContext } from '../context.js';

/** A key of several parts must be decoded to see its type. That is done for the first so many, and then for one in as many. */
const SAMPLED_KEYS = 256;
/** Keys that are lists of any length have types without end. */
const MOST_TYPES = 16;

/** One of the two inputs of an operator. */
interface Side {
  readonly node: number;
  readonly input: number;
  readonly keyIndex: number;
}

/** Has the keys looked at on their way, if the reader is a side of a join, a co-group or a connect. */
export function withKeyTypesTold(
  context: WorkerContext,
  reader: Reader,
  outbox: { readonly epoch: number },
  next: Consumer,
): Consumer {
  const side = sideOf(context.plan, reader);
  if (!side) return next;
  const { node, input, keyIndex } = side;
  const finder = new TypeFinder((type, key) => {
    const message = encodeMessage({ type: 'key-type', epoch: outbox.epoch, node, input, keyType: type, key });
    context.mesh.send(context.parallelism, MESSAGE_TOPIC, message);
  });
  return (batch) => {
    if (batch.ordinals.count > 0) finder.look(batch.keys[keyIndex]);
    next(batch);
  };
}

function sideOf(plan: Plan, { node, input }: Reader): Side | undefined {
  const reader = plan.nodes[node];
  if ('edges' in reader) {
    const { routing } = reader.edges[input];
    const isKeyedPair = reader.edges.length === 2 && reader.edges[1].routing.type === 'key';
    return isKeyedPair && routing.type === 'key' ? { node, input, keyIndex: routing.key.index } : undefined;
  }
  if (reader.kind !== 'map' || !reader.key) return undefined;
  // A co-group is a window over the union of two maps, each of which reads the key of its side.
  const [union] = readersOf(plan, { node, name: MAIN_PORT });
  const [window] = readersOf(plan, { node: union.node, name: MAIN_PORT });
  return { node: window.node, input: union.input, keyIndex: reader.key.index };
}

/** A bigint is a number here, since 7n and 7 are one key. */
function typeOf(key: Key): string {
  if (typeof key === 'object') return `[${key.map(typeOf).join()}]`;
  return typeof key === 'bigint' ? 'number' : typeof key;
}

class TypeFinder {
  readonly #types = new Set<string>();
  /** A bit for each form that has been met, and that says all about a key's type. */
  #knownForms = 0;
  #otherCount = 0;

  constructor(private readonly onNewType: (type: string, key: Key) => void) {}

  look({ words, starts }: KeyColumn): void {
    for (let row = 0; row < starts.length - 1; row++) {
      const form = formOfKey(words, starts[row], starts[row + 1]);
      if (this.#knownForms & (1 << form)) continue;
      if (form !== KeyForm.Other) this.#knownForms |= 1 << form;
      else if (++this.#otherCount > SAMPLED_KEYS && this.#otherCount % SAMPLED_KEYS !== 0) continue;
      this.#note(decodeKey(words, starts[row], starts[row + 1]));
    }
  }

  #note(key: Key): void {
    const type = typeOf(key);
    if (this.#types.has(type) || this.#types.size === MOST_TYPES) return;
    this.#types.add(type);
    this.onNewType(type, key);
  }
}
