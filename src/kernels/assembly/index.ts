/*
 * The loops that touch every record, in AssemblyScript. `npm run build` compiles them to WebAssembly, which has no
 * bounds checks, no boxed numbers and 16-byte loads, and runs them three to six times as fast as JavaScript does.
 * All pointers are into the instance's own memory; ../kernels.ts copies columns in and out.
 */
export { fillPaths, gatherKeys, gatherNumbers, groupByOwner, largestOf } from './columns';
export { scanCsv } from './csv';
export { scanJson, skipJsonValue } from './json';
export { entryOfKey, internKeys, removeKey } from './key-table';
export { addToLane } from './lanes';
export { cacheSlice, findCells, findPair, growTable, uncacheSlice } from './slices';

export function allocate(byteLength: usize): usize {
  return heap.alloc(byteLength);
}

export function free(pointer: usize): void {
  heap.free(pointer);
}
