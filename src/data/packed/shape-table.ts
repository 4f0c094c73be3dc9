/*
 * Numbers the shapes of one run. The table lies in memory that all of the run's threads share, so a packed value means
 * the same on every thread, and frames carry no field names.
 *
 *   | shapes in use | bytes in use | start and end of each shape's text | the texts: each a JSON array of names |
 *
 * A thread takes its room with an atomic addition and fills it before it uses the id. Others meet the id only in a
 * frame that was sent after that. Two threads may give one shape two ids, which does no harm.
 */

import { NO_SHAPE } from '../../kernels/packed-format.js';
import { Shape } from './shape.js';

const MOST_SHAPES = 8192;
const TEXT_BYTES = 2 << 20;
const [SHAPE_COUNT, BYTE_COUNT, BOUNDS] = [0, 1, 2];
const INDEX_WORDS = BOUNDS + 2 * MOST_SHAPES;
/** Shapes that are learnt from the data may fill this share. The rest is kept for the headers of tables. */
const LEARNT_SHARE = 0.5;

/**
 * The buffer never grows, but a growable one takes only the pages that are touched. A plain one may be cleared whole, and
 * is freed only when every thread has collected its garbage, so many short runs would pile those up.
 */
function createMemory(): SharedArrayBuffer {
  const byteLength = INDEX_WORDS * 4 + TEXT_BYTES;
  return new SharedArrayBuffer(byteLength, { maxByteLength: byteLength });
}

/** One thread's view of the table. */
export class ShapeTable {
  readonly #index: Int32Array;
  readonly #texts: Buffer;
  readonly #idsBySignature = new Map<string, number>();
  readonly #shapesById: (Shape | undefined)[] = [];

  constructor(readonly memory = createMemory()) {
    this.#index = new Int32Array(memory, 0, INDEX_WORDS);
    this.#texts = Buffer.from(memory, INDEX_WORDS * 4);
  }

  /** The id for names that many objects have had, or NO_SHAPE if there is no room. Objects then carry their names. */
  learn(names: readonly string[]): number {
    return this.#idOf(names, LEARNT_SHARE);
  }

  /** As `learn`, for the names that every record of an input has. */
  declare(names: readonly string[]): number {
    return this.#idOf(names, 1);
  }

  shapeOf(id: number): Shape {
    return (id < this.#shapesById.length && this.#shapesById[id]) || this.#load(id);
  }

  #idOf(names: readonly string[], share: number): number {
    const signature = JSON.stringify(names);
    const known = this.#idsBySignature.get(signature);
    if (known !== undefined) return known;
    const index = this.#index;
    const length = Buffer.byteLength(signature);
    const hasRoom = (id: number, start: number): boolean =>
      id < MOST_SHAPES * share && start + length <= TEXT_BYTES * share;
    if (!hasRoom(Atomics.load(index, SHAPE_COUNT), Atomics.load(index, BYTE_COUNT))) return NO_SHAPE;
    const [id, start] = [Atomics.add(index, SHAPE_COUNT, 1), Atomics.add(index, BYTE_COUNT, length)];
    // Another thread may have taken the room meanwhile.
    if (!hasRoom(id, start)) return NO_SHAPE;
    this.#texts.write(signature, start);
    index.set([start, start + length], BOUNDS + 2 * id);
    this.#idsBySignature.set(signature, id);
    return id;
  }

  #load(id: number): Shape {
    const [start, end] = this.#index.subarray(BOUNDS + 2 * id);
    const shape = Shape.of(JSON.parse(this.#texts.toString('utf8', start, end)));
    // An array with wide gaps would turn into a dictionary.
    while (this.#shapesById.length <= id) this.#shapesById.push(undefined);
    this.#shapesById[id] = shape;
    return shape;
  }
}
