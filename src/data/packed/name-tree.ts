/*
 * Finds an object's shape, so that it can be packed. Every list of names that has been met is a way down from a
 * root, and each node remembers which name came next last time. Records are mostly like the one before them, so a field
 * mostly costs one comparison. ../../kernels/assembly/json-members.ts does the same for JSON text.
 */

import { NO_SHAPE, SIGHTINGS_FOR_SHAPE } from '../../kernels/packed-format.js';
import type { Shape } from './shape.js';
import type { FieldPacker } from './shape-code.js';
import type { ShapeTable } from './shape-table.js';

/** Objects that are used as maps would grow a tree for ever, so it starts afresh at this size. */
const MOST_NODES = 1 << 14;
/** V8 drops a call of this very function from a `for in` loop, which it does not do for `Object.hasOwn`. */
const { hasOwnProperty: hasOwnField } = Object.prototype;

/** A list of names: those of `previous`, and then `name`. A root is the empty list. */
export class NameNode {
  likely: NameNode | undefined;
  /** All that have followed, once that is more than one. */
  followers: Map<string, NameNode> | undefined;
  /** The root for the objects within this field's value. */
  inner: NameNode | undefined;
  /** How to pack the last object in this field whose shape had code. */
  lastInner: CompiledNames | undefined;
  /** How many objects have had just these names. */
  sightings = 0;
  /** Set once an object has. */
  list: NameList | undefined;

  constructor(
    readonly previous: NameNode | undefined,
    readonly name: string,
  ) {}
}

/** All the names of some objects. */
export interface NameList {
  /** The node of each field, in order. */
  readonly fields: readonly NameNode[];
  shapeId: number;
  shape: Shape | undefined;
  compiled: CompiledNames | undefined;
}

/** A shape's generated code, with the arguments that it needs. */
export interface CompiledNames {
  readonly pack: FieldPacker;
  readonly header: number;
  readonly fields: readonly NameNode[];
}

export class NameTree {
  #top = new NameNode(undefined, '');
  #nodeCount = 0;

  constructor(private readonly shapes: ShapeTable) {}

  /** The field that whole records count as being in. */
  get top(): NameNode {
    if (this.#nodeCount > MOST_NODES) {
      this.#top = new NameNode(undefined, '');
      this.#nodeCount = 0;
    }
    return this.#top;
  }

  /** The object's own enumerable names. `field` is the field that it is in. */
  namesOf(object: object, field: NameNode): NameList {
    field.inner ??= new NameNode(undefined, '');
    let node = field.inner;
    // `for in` reads the names straight from the hidden class, without making an array.
    for (const name in object) {
      if (!hasOwnField.call(object, name)) continue;
      const { likely } = node;
      node = likely !== undefined && likely.name === name ? likely : this.#turnTo(node, name);
    }
    return node.list !== undefined && node.sightings === SIGHTINGS_FOR_SHAPE ? node.list : this.#sight(node);
  }

  #sight(last: NameNode): NameList {
    if (!last.list) {
      const fields: NameNode[] = [];
      for (let node = last; node.previous; node = node.previous) fields.push(node);
      last.list = { fields: fields.reverse(), shapeId: NO_SHAPE, shape: undefined, compiled: undefined };
      // A node takes about as much memory as eight references to one.
      this.#nodeCount += fields.length >> 3;
    }
    const { list } = last;
    if (++last.sightings === SIGHTINGS_FOR_SHAPE) list.shapeId = this.shapes.learn(list.fields.map(({ name }) => name));
    if (list.shapeId !== NO_SHAPE) list.shape = this.shapes.shapeOf(list.shapeId);
    return list;
  }

  #turnTo(node: NameNode, name: string): NameNode {
    if (node.likely) node.followers ??= new Map([[node.likely.name, node.likely]]);
    let next = node.followers?.get(name);
    if (!next) {
      next = new NameNode(node, name);
      node.followers?.set(name, next);
      this.#nodeCount++;
    }
    node.likely = next;
    return next;
  }
}
