/*
 * Turns state into bytes and back, so that it returns as `structuredClone` would give it. `v8.serialize` would not do: it
 * returns every typed array as a view of the bytes that it was read from. V8's plain serializer would turn a Buffer into
 * a Uint8Array. So views are written here, each as its kind, its buffer and its place in that.
 */

import { isArrayBuffer } from 'node:util/types';
import { DefaultSerializer, Deserializer } from 'node:v8';
import { describeUncloneable } from '../../data/uncloneable.js';

interface ViewType {
  new (buffer: ArrayBuffer, byteOffset: number, length: number): ArrayBufferView;
  readonly BYTES_PER_ELEMENT?: number;
}

const BUFFER = 'Buffer';

/** A small Buffer lies in a pool with others that are no part of the state, and shared memory cannot be stored. */
function ownsBuffer(view: ArrayBufferView): boolean {
  const isPooled =
    Buffer.isBuffer(view) && view.buffer.byteLength === Buffer.poolSize && view.length < Buffer.poolSize >> 1;
  return isArrayBuffer(view.buffer) && !isPooled;
}

/** Such as `Float64Array`, also for an instance of a subclass. */
function kindOf(view: ArrayBufferView): string {
  return Buffer.isBuffer(view) ? BUFFER : Object.prototype.toString.call(view).slice('[object '.length, -1);
}

function viewOf(kind: string, buffer: ArrayBuffer, byteOffset: number, byteLength: number): ArrayBufferView {
  if (kind === BUFFER) return Buffer.from(buffer, byteOffset, byteLength);
  const type: ViewType = Reflect.get(globalThis, kind);
  return new type(buffer, byteOffset, byteLength / (type.BYTES_PER_ELEMENT ?? 1));
}

const copyOfBytes = ({ buffer, byteOffset, byteLength }: ArrayBufferView): ArrayBuffer =>
  new Uint8Array(buffer, byteOffset, byteLength).slice().buffer;

/** A view of the same kind, with a buffer that holds its own bytes and nothing else. */
export function withOwnBuffer(view: ArrayBufferView): ArrayBufferView {
  return viewOf(kindOf(view), copyOfBytes(view), 0, view.byteLength);
}

class StateSerializer extends DefaultSerializer {
  /** Node calls this for each view, and for each object of its own, such as a port. */
  _writeHostObject(object: object): void {
    if (!ArrayBuffer.isView(object)) throw new TypeError(`a ${object.constructor.name} cannot be stored`);
    const isOwn = ownsBuffer(object);
    this.writeValue(kindOf(object));
    // V8 writes a buffer only once, so views that share one still do when they are read.
    this.writeValue(isOwn ? object.buffer : copyOfBytes(object));
    this.writeValue(isOwn ? object.byteOffset : 0);
    this.writeValue(object.byteLength);
  }
}

class StateDeserializer extends Deserializer {
  _readHostObject(): ArrayBufferView {
    return viewOf(this.readValue(), this.readValue(), this.readValue(), this.readValue());
  }
}

function serialize(state: unknown): Buffer {
  const serializer = new StateSerializer();
  serializer.writeHeader();
  serializer.writeValue(state);
  return serializer.releaseBuffer();
}

/** `owner` names whose state it is, for the error. */
export function serializeState(state: unknown, owner: string): Buffer {
  try {
    return serialize(state);
  } catch (cause) {
    throw new TypeError(
      `A checkpoint cannot hold ${owner}: ${describeUncloneable(state, serialize)}. Keep there only what structuredClone can copy.`,
      { cause },
    );
  }
}

/** The state shares no memory with the bytes. Whoever stored it vouches for its type. */
export function deserializeState<State>(bytes: Uint8Array): State {
  const deserializer = new StateDeserializer(bytes);
  deserializer.readHeader();
  return deserializer.readValue();
}
