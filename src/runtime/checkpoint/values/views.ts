/* Takes typed arrays apart and puts them together again. */

import { isArrayBuffer } from 'node:util/types';

interface ViewType {
  new (buffer: ArrayBuffer, byteOffset: number, length: number): ArrayBufferView;
  readonly BYTES_PER_ELEMENT?: number;
}

const BUFFER = 'Buffer';
const tagOfTypedArray = (view: ArrayBufferView): string | undefined =>
  Reflect.get(Uint8Array.prototype, Symbol.toStringTag, view);

/** Such as `Float64Array`, also for an instance of a subclass. */
export function kindOf(view: ArrayBufferView): string {
  return Buffer.isBuffer(view) ? BUFFER : (tagOfTypedArray(view) ?? 'DataView');
}

export function viewOf(kind: string, buffer: ArrayBuffer, byteOffset: number, byteLength: number): ArrayBufferView {
  if (kind === BUFFER) return Buffer.from(buffer, byteOffset, byteLength);
  const type: ViewType = Reflect.get(globalThis, kind);
  return new type(buffer, byteOffset, byteLength / (type.BYTES_PER_ELEMENT ?? 1));
}

/** Not so for a small Buffer, which lies in a pool with others that are no part of the state, nor for shared memory. */
export function mayKeepBuffer(view: ArrayBufferView): boolean {
  const { poolSize } = Buffer;
  const isPooled = Buffer.isBuffer(view) && view.buffer.byteLength === poolSize && view.length < poolSize >> 1;
  return isArrayBuffer(view.buffer) && !isPooled;
}

/** A view of the same kind, with a buffer that holds its own bytes and nothing else. */
export function withOwnBuffer(view: ArrayBufferView): ArrayBufferView {
  const { buffer } = new Uint8Array(view.buffer, view.byteOffset, view.byteLength).slice();
  return viewOf(kindOf(view), buffer, 0, view.byteLength);
}
