/** An offset into an instance's memory. */
export type Pointer = number;

/** WebAssembly's booleans are 0 and 1. */
type Flag = number;

/** The functions of ./assembly, which documents them. */
export interface KernelExports
  extends PickKernels,
    KeyKernels,
    AccumulatorKernels,
    SliceKernels,
    SessionKernels,
    VersionKernels,
    TimeBufferKernels,
    TimeTreeKernels {
  readonly memory: { readonly buffer: ArrayBuffer };
  allocate(byteLength: number): Pointer;
  free(pointer: Pointer): void;
  scanCsv(
    chunk: Pointer,
    length: number,
    starts: Pointer,
    mostRows: number,
    rules: Pointer,
    ruleCount: number,
    width: number,
    separator: number,
    quoteByte: number,
    commentByte: number,
  ): number;
  packCsv(count: number, rules: Pointer, ruleCount: number, width: number, shapeId: number, records: Pointer): void;
  beginJson(rules: Pointer, ruleCount: number, columnCount: number, packsEveryField: Flag): void;
  forgetMembers(packsRecords: Flag): void;
  scanJson(chunk: Pointer, length: number, starts: Pointer, mostRows: number, records: Pointer): number;

  surveyTimes(times: Pointer, count: number, target: Pointer): void;
  addUpExactly(numbers: Pointer, count: number): Flag;
  fillOrdinals(
    times: Pointer,
    starts: Pointer,
    count: number,
    largestBefore: number,
    lag: number,
    arrival: number,
    base: number,
    watermarks: Pointer,
    ordinals: Pointer,
  ): void;
  groupByOwner(
    words: Pointer,
    starts: Pointer,
    count: number,
    parallelism: number,
    owners: Pointer,
    rows: Pointer,
    ends: Pointer,
  ): void;
  gatherNumbers(source: Pointer, width: number, rows: Pointer, count: number, target: Pointer): void;
  gatherWords(
    words: Pointer,
    starts: Pointer,
    rows: Pointer,
    count: number,
    targetWords: Pointer,
    targetStarts: Pointer,
  ): number;
  areWholeNumbers(numbers: Pointer, count: number): Flag;
  measurePlainKeys(keyIds: Pointer, count: number): number;
  writeLines(parts: Pointer, partCount: number, count: number, output: Pointer, ends: Pointer): void;
}

interface PickKernels {
  findFields(words: Pointer, parents: Pointer, count: number): Flag;
  areAllAbsent(places: Pointer, count: number): Flag;
  pickNumbers(words: Pointer, places: Pointer, count: number, largest: number, target: Pointer): Flag;
  joinKeys(parts: Pointer, partCount: number, firstRow: number, count: number, words: Pointer, starts: Pointer): number;
  pickKeys(words: Pointer, places: Pointer, count: number, targetWords: Pointer, targetStarts: Pointer): number;
  pickValues(
    words: Pointer,
    places: Pointer,
    count: number,
    takesOnlyNumbers: Flag,
    targetWords: Pointer,
    targetStarts: Pointer,
  ): number;
  pickRecords(
    words: Pointer,
    lists: Pointer,
    listCount: number,
    count: number,
    header: number,
    targetWords: Pointer,
    targetStarts: Pointer,
  ): void;
}

/** What the kernels ask about the packed records that they pick fields from. */
export interface PackedGuide {
  skipValue(at: number): number;
  listsOfObject(at: number): Pointer;
}

interface KeyKernels {
  createKeyTable(secret: number): void;
  internKeys(words: Pointer, starts: Pointer, count: number, ids: Pointer): void;
  sweepKeys(): Flag;
  retainKey(id: number): void;
  releaseKey(id: number): void;
  addReferences(ids: Pointer, count: number, change: number): void;
  retainedKeyCount(): number;
  wordsOfKey(id: number): Pointer;
  lengthOfKey(id: number): number;
  groupOfKey(id: number): number;
  measureKeys(ids: Pointer, count: number): number;
  copyKeys(ids: Pointer, count: number, words: Pointer, starts: Pointer): void;
  compareKeys(leftId: number, rightId: number): number;
}

interface AccumulatorKernels {
  defineAccumulators(laneSpecs: Pointer, count: number, inputCount: number, withObjects: Flag): void;
  accumulatorCount(): number;
  allocateAccumulator(): number;
  freeAccumulator(accumulator: number): void;
  addToLane(accumulator: number, lane: number, input: number): void;
  mergeAccumulators(into: number, from: number): void;
  absorbAccumulator(into: number, from: number): void;
  writeLane(accumulator: number, lane: number, number: number): void;
  readLane(accumulator: number, lane: number, divisorLane: number): number;
  readLanes(list: Pointer, count: number, lane: number, divisorLane: number, target: Pointer): void;
  hasRestTable(): Flag;
  hasRest(accumulator: number): Flag;
  readSumParts(list: Pointer, count: number, lane: number, target: Pointer): void;
  writeSumParts(accumulator: number, lane: number, whole: number, rest: number, error: number): void;
}

interface SliceKernels {
  defineSlices(gridOffsetMs: number, gridSlidesPerMs: number): void;
  createSlice(startMs: number, endMs: number, dueMs: number, expectedSize: number): Pointer;
  cacheSlice(slice: Pointer, timeMs: number): void;
  freeSlice(slice: Pointer): void;
  sizeOfSlice(slice: Pointer): number;
  accumulatorInSlice(slice: Pointer, keyId: number): number;
  addAccumulatorToSlice(slice: Pointer, keyId: number): number;
  listSlice(slice: Pointer, keyIds: Pointer, accumulators: Pointer): void;
  pairCountOfSlice(slice: Pointer): number;
  listPairs(slice: Pointer, fromPair: number, toPair: number, keyIds: Pointer, accumulators: Pointer): number;
  addToSlices(
    columns: Pointer,
    keyIds: Pointer,
    accumulators: Pointer,
    from: number,
    to: number,
    watermarkMs: number,
    arePartial: Flag,
  ): number;
  defineQueues(hasListener: Flag): void;
  queuedKeyCount(): number;
  invalidateQueue(keyId: number, accumulator: number): void;
  enqueueSlice(slice: Pointer, index: number): void;
  enqueueAccumulator(keyId: number, accumulator: number, slice: number): void;
  listQueues(pivot: number, keyIds: Pointer, accumulators: Pointer): void;
  advanceQueues(keptSlice: number, keyIds: Pointer): void;
}

interface SessionKernels {
  defineSessions(fixedGapMs: number, columnOfGaps: number, latenessMs: number, forgottenUpToMs: number): void;
  addToSessions(columns: Pointer, keyIds: Pointer, from: number, to: number, watermarkMs: number): number;
  accumulatorOfStraggler(): number;
  earliestSessionMissMs(): number;
  noteForgottenWindow(keyId: number, endMs: number): void;
  touchesForgottenWindow(keyId: number, timeMs: number): number;
  nextDueSession(watermarkMs: number): number;
  nextAlarmMs(): number;
  earliestOpenSession(watermarkMs: number): number;
  listSessions(keyIds: Pointer, accumulators: Pointer): void;
  restoreSession(keyId: number, startMs: number, endMs: number, watermarkMs: number): number;
  keyOfDueSession(): number;
  sessionStartMs(accumulator: number): number;
  sessionEndMs(accumulator: number): number;
}

interface TimeBufferKernels {
  defineTimeBuffer(columnCount: number): Pointer;
  addToTimeBuffer(
    columns: Pointer,
    times: Pointer,
    keyIds: Pointer,
    side: number,
    from: number,
    to: number,
    watermarkMs: number,
  ): number;
  nextMomentMs(): number;
  takeDueWave(watermarkMs: number): number;
  copyNextWave(isFirst: Flag): number;
}

/** See ./assembly/versions.ts. */
interface VersionKernels {
  timeOfTemplate(keyId: number): number;
  tailOfTemplate(keyId: number): Pointer;
  tailBytesOfTemplate(keyId: number): number;
  makeTemplate(keyId: number, timeMs: number, headBytes: number, tailBytes: number): Pointer;
  freeTemplate(keyId: number): void;
  addPairs(from: number, to: number, stopsAtUnmatched: Flag): number;
  countPairs(): number;
  countPairWords(): number;
  wordsOfPairs(): Pointer;
  startsOfPairs(): Pointer;
  clearPairs(): void;
}

/** Follows the queues of sliding windows, for the aggregates that are not merged there. */
export interface QueueListener {
  enter(keyId: number, accumulator: number): void;
  /** With `isLast`, the key's queue is now empty. */
  leave(keyId: number, accumulator: number, isLast: boolean): void;
  /** Completes the accumulator that stands for the key's whole window while that fires. */
  showWindow(keyId: number, accumulator: number): void;
}

/** No node of a time tree has this number. */
export const NO_NODE = 0;

/** Search trees that keep items in the order of time. See ./assembly/time-trees.ts. */
export interface TimeTreeKernels {
  addNode(tree: number, timeMs: number, item: number): number;
  removeNode(tree: number, node: number): void;
  lastNodeUpTo(tree: number, timeMs: number): number;
  firstNodeAfter(tree: number, timeMs: number): number;
  nextNode(node: number): number;
  timeOfNode(node: number): number;
  itemOfNode(node: number): number;
  setItemOfNode(node: number, item: number): void;
}

/** What the kernels call for the aggregates whose state is an object. */
export interface AccumulatorObjects {
  create(accumulator: number): void;
  add(accumulator: number, row: number): boolean;
  /** A row's accumulator is `words[accumulatorsAt + row]`. */
  addRows(words: Int32Array, accumulatorsAt: number, from: number, to: number): void;
  /** With `skipsTallied`, it leaves out the aggregates that a `QueueListener` looks after. */
  merge(into: number, from: number, skipsTallied: boolean): void;
  absorb(into: number, from: number): void;
  free(accumulator: number): void;
}
