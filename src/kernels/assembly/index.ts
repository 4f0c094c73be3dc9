/*
 * The loops that touch every record, in AssemblyScript. `npm run build` compiles them to WebAssembly, which has no
 * bounds checks, no boxed numbers and 16-byte loads, and runs them three to six times as fast as JavaScript does.
 * All pointers are into the instance's own memory; ../kernels.ts copies columns in and out.
 */
export {
  absorbAccumulator,
  accumulatorCount,
  addToLane,
  allocateAccumulator,
  defineAccumulators,
  freeAccumulator,
  mergeAccumulators,
  readLane,
  readLanes,
  readSumParts,
  writeLane,
  writeSumParts,
} from './accumulators';
export { addUpExactly, fillOrdinals, gatherNumbers, gatherWords, groupByOwner, surveyTimes } from './columns';
export { packCsv, scanCsv } from './csv';
export { noteForgottenWindow, touchesForgottenWindow } from './forgotten-windows';
export { beginJson, scanJson } from './json';
export { forgetMembers } from './json-members';
export { joinKeys } from './key-parts';
export {
  addReferences,
  compareKeys,
  copyKeys,
  groupOfKey,
  lengthOfKey,
  measureKeys,
  releaseKey,
  retainedKeyCount,
  retainKey,
  wordsOfKey,
} from './key-records';
export { createKeyTable, internKeys, sweepKeys } from './key-table';
export { areWholeNumbers, measurePlainKeys, writeLines } from './lines';
export { nextMomentMs } from './moments';
export { areAllAbsent, findFields, pickKeys, pickNumbers, pickRecords, pickValues } from './picks';
export {
  accumulatorOfStraggler,
  addToSessions,
  defineSessions,
  earliestOpenSession,
  earliestSessionMissMs,
  keyOfDueSession,
  listSessions,
  nextDueSession,
  restoreSession,
  sessionEndMs,
  sessionStartMs,
} from './sessions';
export {
  advanceQueues,
  defineQueues,
  enqueueAccumulator,
  enqueueSlice,
  invalidateQueue,
  listQueues,
  queuedKeyCount,
} from './slice-queues';
export {
  accumulatorInSlice,
  addAccumulatorToSlice,
  addToSlices,
  cacheSlice,
  createSlice,
  defineSlices,
  freeSlice,
  listPairs,
  listSlice,
  pairCountOfSlice,
  sizeOfSlice,
} from './slices';
export { hasRest, hasRestTable } from './sums';
export { addToTimeBuffer, copyNextWave, defineTimeBuffer, takeDueWave } from './time-buffer';
export {
  addNode,
  firstNodeAfter,
  itemOfNode,
  lastNodeUpTo,
  nextNode,
  removeNode,
  setItemOfNode,
  timeOfNode,
} from './time-trees';
export {
  addPairs,
  clearPairs,
  countPairs,
  countPairWords,
  freeTemplate,
  makeTemplate,
  startsOfPairs,
  tailBytesOfTemplate,
  tailOfTemplate,
  timeOfTemplate,
  wordsOfPairs,
} from './versions';

export function allocate(byteLength: usize): usize {
  return heap.alloc(byteLength);
}

export function free(pointer: usize): void {
  heap.free(pointer);
}
export { nextAlarmMs } from './session-alarms';
