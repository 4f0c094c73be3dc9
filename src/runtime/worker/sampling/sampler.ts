/* Collects on one worker what a report shows. A run without a report has no sampler. */

import { type Batch, type Columns, firstKeyAt, RECORD, TIME } from '../../../data/batch.js';
import { decodeKey } from '../../../data/key-column.js';
import type { Ordinals } from '../../../data/ordinals.js';
import { ResultColumn } from '../../../operators/windows/results.js';
import { isKeyed, type Plan } from '../../../plan/plan.js';
import { markOriginOf } from '../../../plan/topology.js';
import { START_OF_TIME } from '../../../time/marks.js';
import { lagBehindLargestMs } from '../../../time/strategy.js';
import {
  type ArrivalSample,
  type ChannelCounts,
  type ChannelRef,
  compareLateKeys,
  type FiringSample,
  hasExactLags,
  MOST_LATE_KEYS,
  type Place,
  type RecordSample,
  type Samples,
} from '../../samples.js';
import { KeyTally, keyText } from './key-tally.js';
import { channelCodeOf, channelOfCode, Provenance } from './provenance.js';
import { Selection } from './selection.js';

export function placeOf(epoch: number, { parts, width }: Ordinals, row: number): Place {
  return [epoch, parts[row * width], parts[row * width + 1]];
}

/** The channel that some rows arrive on, as it was before them. */
export interface SampledChannel extends ChannelRef {
  readonly watermarkMs: number;
  /** Set if its watermark trails the largest time by this. */
  readonly lagMs: number | undefined;
  readonly largestTimeMs: number;
}

/** The input of an operator at which a record was late, and the watermark there. */
export interface LateAt {
  readonly node: number;
  readonly input: number;
  readonly watermarkMs: number;
}

/** What is known of one input of an operator before any record comes. */
interface LateInput {
  readonly keyIndex: number;
  /** Stands in for the channel of records that an operator has made. */
  readonly makerCode: number;
  /** How far its watermark trails the largest time, if the generator nearest to it is bounded. */
  readonly trailMs: number;
}

function lateInputsOf(plan: Plan, id: number): LateInput[] {
  const node = plan.nodes[id];
  return (isKeyed(node) ? node.edges : []).map(({ from, routing }) => {
    const makerCode = channelCodeOf({ node: makerOf(plan, from.node), channel: 0 });
    // No record is late at an input without keys.
    return {
      keyIndex: routing.type === 'key' ? routing.key.index : -1,
      makerCode,
      trailMs: trailMsOf(plan, from.node),
    };
  });
}

/** The nearest node upstream that has state, a generator or several inputs. */
function makerOf(plan: Plan, id: number): number {
  const origin = markOriginOf(plan, id);
  const node = plan.nodes[origin];
  return 'edges' in node && !isKeyed(node) && node.edges.length === 1 ? makerOf(plan, node.edges[0].from.node) : origin;
}

function trailMsOf(plan: Plan, id: number): number {
  const node = plan.nodes[markOriginOf(plan, id)];
  if ('edges' in node) return Math.max(...node.edges.map(({ from }) => trailMsOf(plan, from.node)));
  return 'timing' in node ? lagBehindLargestMs(node.timing?.channel) : 0;
}

/** Its memory does not grow with the number of records or of keys. */
export class Sampler {
  readonly provenance: Provenance;
  readonly #arrivals: Selection<ArrivalSample>;
  readonly #late: Selection<RecordSample>;
  readonly #firings: Selection<FiringSample>;
  /** These two are by the code of a channel. */
  readonly #counts = new Map<number, ChannelCounts>();
  readonly #largestTimesMs = new Map<number, number>();
  /** These three are by node. */
  readonly #tallies = new Map<number, KeyTally>();
  readonly #lateInputs: readonly LateInput[][];
  readonly #hasExactLags: readonly boolean[];

  /** `sampleSize` is for all workers together. */
  constructor(
    private readonly plan: Plan,
    sampleSize: number,
    parallelism: number,
  ) {
    const capacity = Math.ceil(sampleSize / parallelism);
    this.provenance = new Provenance(plan);
    this.#arrivals = new Selection(capacity);
    this.#late = new Selection(capacity);
    this.#firings = new Selection(capacity);
    this.#lateInputs = plan.nodes.map((_, id) => lateInputsOf(plan, id));
    this.#hasExactLags = plan.nodes.map((_, id) => hasExactLags(plan, id, parallelism));
  }

  get samples(): Samples {
    const tallies = [...this.#tallies.values()];
    const keys = tallies.flatMap((tally) => tally.keys);
    return {
      arrivals: this.#arrivals.even,
      arrivalStride: this.#arrivals.stride,
      laggards: this.#arrivals.peaks,
      late: [...this.#late.even, ...this.#late.peaks],
      firings: this.#firings.even,
      channels: [...this.#counts.values()],
      lateKeys: keys.sort(compareLateKeys).slice(0, MOST_LATE_KEYS),
      lateKeyCount: keys.length,
      hasCountedAllKeys: tallies.every(({ isWhole }) => isWhole),
    };
  }

  /** Tells of the largest time in the parts of a split that came before the next rows, which other workers may have read. */
  noteLargestTime(node: number, channel: number, timeMs: number): void {
    const source = this.plan.nodes[node];
    // The guard may have rejected the record with that time.
    if (source.kind === 'source' && source.timing?.maxAheadMs === undefined)
      this.#largestTimesMs.set(channelCodeOf({ node, channel }), timeMs);
  }

  /** Attaches their origins to the rows. `locate` is given a row and the watermark that it meets. */
  noteArrivals(columns: Columns, from: SampledChannel, locate: (row: number, watermarkMs: number) => Place): void {
    const { node, channel, watermarkMs, lagMs: trailMs, largestTimeMs } = from;
    const times = columns.numbers[TIME];
    const code = channelCodeOf(from);
    const [largestBeforeMs, lagsMs] = [new Float64Array(times.length), new Float64Array(times.length)];
    const counts = this.#countsOf(code);
    let largestMs = Math.max(largestTimeMs, this.#largestTimesMs.get(code) ?? START_OF_TIME);
    for (let row = 0; row < times.length; row++) {
      largestBeforeMs[row] = largestMs;
      if (times[row] > largestMs) largestMs = times[row];
      else if (times[row] < largestMs) lagsMs[row] = largestMs - times[row];
    }
    counts.recordCount += times.length;
    this.provenance.attach(columns, { channels: new Float64Array(times.length).fill(code), lagsMs });

    const watermarkAt = (largestMs: number): number =>
      trailMs === undefined ? watermarkMs : Math.max(watermarkMs, largestMs - trailMs);
    const sampleOf = (row: number): ArrivalSample => ({
      node,
      channel,
      place: locate(row, watermarkAt(largestBeforeMs[row])),
      timeMs: times[row],
      key: keyText(firstKeyAt(columns, row) ?? ''),
      lagMs: lagsMs[row],
      watermarkMs: watermarkAt(Math.max(largestBeforeMs[row], times[row])),
    });
    this.#arrivals.offer(times.length, sampleOf, lagsMs);
  }

  noteLate(epoch: number, batch: Batch, row: number, { node, input, watermarkMs }: LateAt): void {
    const { keyIndex, makerCode, trailMs } = this.#lateInputs[node][input];
    const { channels, lagsMs } = this.provenance.originsOf(batch);
    const isMade = Number.isNaN(channels[row]);
    const counts = this.#countsOf(isMade ? makerCode : channels[row]);
    const timeMs = batch.numbers[TIME][row];
    // Where no generator can tell the lag, the watermark does, though only behind the slowest channel.
    const lagMs =
      !isMade && this.#hasExactLags[counts.node]
        ? lagsMs[row]
        : Math.max(isMade ? 0 : lagsMs[row], Number.isFinite(watermarkMs) ? watermarkMs + trailMs - timeMs : 0);
    counts.lateCount++;
    counts.mostLagMs = Math.max(counts.mostLagMs, lagMs);
    const keys = batch.keys[keyIndex];
    const tally = this.#tallies.get(node) ?? new KeyTally(node);
    this.#tallies.set(node, tally);
    tally.add(keys, row, lagMs);
    const sampleOf = (): RecordSample => ({
      node: counts.node,
      channel: counts.channel,
      place: placeOf(epoch, batch.ordinals, row),
      timeMs,
      key: keyText(decodeKey(keys.words, keys.starts[row], keys.starts[row + 1])),
      lagMs,
    });
    this.#late.offer(1, sampleOf, [lagMs]);
  }

  noteResults(epoch: number, { ordinals, values }: Batch): void {
    const results = values[RECORD];
    if (!(results instanceof ResultColumn)) return;
    const [starts, ends] = results.fields;
    this.#firings.offer(ordinals.count, (row) => ({
      place: placeOf(epoch, ordinals, row),
      start: Number(starts[row]),
      end: Number(ends[row]),
    }));
  }

  #countsOf(code: number): ChannelCounts {
    const counts = this.#counts.get(code) ?? { ...channelOfCode(code), recordCount: 0, lateCount: 0, mostLagMs: 0 };
    this.#counts.set(code, counts);
    return counts;
  }
}
