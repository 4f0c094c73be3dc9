/*
 * The messages of ./protocol.ts as frames. A quiet job's cost is mostly that of its epochs and reports, and V8's
 * serializer would take longer over one than the job takes over its records. So their usual fields are doubles in a fixed
 * order, where a list is its length and then its items. Only what is rare is serialized, behind those:
 *
 *   | float64: the type, how many doubles there are, the fields ... | the rare part, if there is one |
 */

import { deserialize, serialize } from 'node:v8';
import { Float64List } from '../data/lists.js';
import { borrowBytes, giveBack } from '../transport/buffer-pool.js';
import type { Epoch, NodeReport, Report, ToCoordinator, ToWorker } from './protocol.js';

const MessageType = { Serialized: 0, Epoch: 1, Report: 2 } as const;
const HEADER_FIELDS = 2;
/** In place of the length of a list that is not there. */
const ABSENT = -1;

type RareOfEpoch = Pick<Epoch, 'addedSplits' | 'signals' | 'admissions'>;
const USUAL_OF_EPOCH: RareOfEpoch = { addedSplits: [], signals: [], admissions: [] };

interface RareOfReport extends Pick<Report, 'samples' | 'snapshot'> {
  /** By node. */
  readonly channels: NodeReport['channels'][];
}

const fields = new Float64List();

function write(...numbers: (number | boolean)[]): void {
  for (let index = 0; index < numbers.length; index++) fields.push(Number(numbers[index]));
}

/** A gap in the list comes back as NaN. */
function writeList(list: readonly number[] | undefined): void {
  fields.push(list?.length ?? ABSENT);
  for (let index = 0; list && index < list.length; index++) fields.push(list[index]);
}

function frameOf(rare: object | undefined): Uint8Array {
  const count = fields.length;
  const bytes = rare && serialize(rare);
  const frame = borrowBytes(count * 8 + (((bytes?.length ?? 0) + 7) & ~7));
  fields.items[1] = count;
  new Float64Array(frame.buffer, 0, count).set(fields.take());
  if (bytes) frame.set(bytes, count * 8);
  return frame;
}

/** A borrowed frame. */
export function encodeMessage(message: ToWorker | ToCoordinator): Uint8Array {
  fields.length = 0;
  if (message.type === 'epoch') return encodeEpoch(message);
  if (message.type === 'report') return encodeReport(message);
  write(MessageType.Serialized, 0);
  return frameOf(message);
}

function encodeEpoch(epoch: Epoch): Uint8Array {
  const { addedSplits, signals, admissions, quietMs, frontier } = epoch;
  write(MessageType.Epoch, 0, epoch.number, epoch.isLast, epoch.isCheckpoint, epoch.clockMs, epoch.isClockStep);
  write(epoch.isAtRest, epoch.runningMs, frontier[0], frontier[1]);
  writeList(epoch.ceilingsMs);
  writeList(epoch.feeders);
  write(quietMs.length);
  for (let source = 0; source < quietMs.length; source++) writeList(quietMs[source]);
  const isUsual = addedSplits.length + signals.length + admissions.length === 0;
  return frameOf(isUsual ? undefined : ({ addedSplits, signals, admissions } satisfies RareOfEpoch));
}

function encodeReport(report: Report): Uint8Array {
  const { nodes, samples, snapshot } = report;
  let hasChannels = false;
  write(MessageType.Report, 0, report.epoch, report.read, report.results, report.nextClockMs, report.silentUntilMs);
  write(report.busyMs, report.recordMs, report.ringFill, nodes.length);
  for (let id = 0; id < nodes.length; id++) {
    const node = nodes[id];
    write(node !== undefined);
    if (!node) continue;
    write(
      node.watermarkMs,
      node.stateSize,
      node.combinedSize,
      node.keyCount,
      node.mostLateMs,
      node.lateRises,
      Number(node.hasMiss),
      node.rejected,
    );
    writeList(node.late);
    writeList(node.failed);
    hasChannels ||= node.channels !== undefined;
  }
  if (!(samples || snapshot || hasChannels)) return frameOf(undefined);
  return frameOf({ samples, snapshot, channels: nodes.map((node) => node?.channels) } satisfies RareOfReport);
}

class FieldReader {
  readonly type: number;
  readonly #fields: Float64Array;
  #next = HEADER_FIELDS;

  constructor(private readonly frame: Uint8Array) {
    this.#fields = new Float64Array(frame.buffer, 0, frame.length / 8);
    this.type = this.#fields[0];
  }

  get hasRare(): boolean {
    return this.#fields.length > this.#fields[1];
  }

  number(): number {
    return this.#fields[this.#next++];
  }

  flag(): boolean {
    return this.number() === 1;
  }

  /** `convert` is given each item. */
  list(convert: (item: number) => number): number[] | undefined {
    const length = this.number();
    if (length === ABSENT) return undefined;
    const list: number[] = [];
    while (list.length < length) list.push(convert(this.number()));
    return list;
  }

  /** Bytes in it are views of the frame. */
  rare<Rare>(): Rare {
    return deserialize(this.frame.subarray(this.#fields[1] * 8));
  }
}

const asTime = (item: number): number => item;
const asCount = (item: number): number => item || 0;
/** V8 indexes faster with what it knows to be a small integer. */
const asWorker = (item: number): number => item | 0;

export function decodeToWorker(frame: Uint8Array): ToWorker {
  const reader = new FieldReader(frame);
  return reader.type === MessageType.Epoch ? decodeEpoch(reader) : reader.rare<ToWorker>();
}

/** Takes the frame over. */
export function decodeToCoordinator(frame: Uint8Array): ToCoordinator {
  const reader = new FieldReader(frame);
  const message = reader.type === MessageType.Report ? decodeReport(reader) : reader.rare<ToCoordinator>();
  // A snapshot's bytes are a view of the frame, which it therefore keeps.
  if (!(message.type === 'report' && message.snapshot)) giveBack(frame);
  return message;
}

function decodeEpoch(reader: FieldReader): Epoch {
  const { addedSplits, signals, admissions } = reader.hasRare ? reader.rare<RareOfEpoch>() : USUAL_OF_EPOCH;
  const quietMs: (number[] | undefined)[] = [];
  const epoch: Epoch = {
    type: 'epoch',
    number: reader.number(),
    isLast: reader.flag(),
    isCheckpoint: reader.flag(),
    clockMs: reader.number(),
    isClockStep: reader.flag(),
    isAtRest: reader.flag(),
    runningMs: reader.number(),
    frontier: [reader.number(), reader.number()],
    ceilingsMs: reader.list(asTime) ?? [],
    feeders: reader.list(asWorker),
    quietMs,
    addedSplits,
    signals,
    admissions,
  };
  for (let left = reader.number(); left > 0; left--) quietMs.push(reader.list(asTime));
  return epoch;
}

function decodeReport(reader: FieldReader): Report {
  const rare = reader.hasRare ? reader.rare<RareOfReport>() : undefined;
  const nodes: (NodeReport | undefined)[] = [];
  const report: Report = {
    type: 'report',
    epoch: reader.number(),
    read: reader.number(),
    results: reader.number(),
    nextClockMs: reader.number(),
    silentUntilMs: reader.number(),
    busyMs: reader.number(),
    recordMs: reader.number(),
    ringFill: reader.number(),
    samples: rare?.samples,
    snapshot: rare?.snapshot,
    nodes,
  };
  for (let left = reader.number(); left > 0; left--)
    nodes.push(reader.flag() ? decodeNodeReport(reader, rare?.channels[nodes.length]) : undefined);
  return report;
}

function decodeNodeReport(reader: FieldReader, channels: NodeReport['channels']): NodeReport {
  return {
    watermarkMs: reader.number(),
    stateSize: reader.number(),
    combinedSize: reader.number(),
    keyCount: reader.number(),
    mostLateMs: reader.number(),
    lateRises: reader.number(),
    hasMiss: reader.number() === 1,
    rejected: reader.number(),
    late: reader.list(asCount) ?? [],
    failed: reader.list(asCount) ?? [],
    channels,
  };
}
