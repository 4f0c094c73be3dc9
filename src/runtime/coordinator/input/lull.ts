/*
 * Tells whether the written records that wait for an epoch are sure to put nothing out. Most records for a window only
 * add to it, and those can share the epoch of the one that closes it. No result is any later for that.
 *
 * It goes by each record's time, and by the watermarks at which the workers have something due. A wrong guess could only
 * delay a result by as long as records wait at most, and never change one.
 */

import { pathPickedBy } from '../../../data/field-picks.js';
import { TimeReader } from '../../../formats/times/reader.js';
import { fieldPicker } from '../../../formats/values.js';
import { lastMsOf } from '../../../kernels/window-rules.js';
import { createGrid } from '../../../operators/windows/create-grid.js';
import type { AssignerSpec } from '../../../operators/windows/spec.js';
import type { Plan, Timing } from '../../../plan/plan.js';
import { absorbingWindowsOf } from '../../../plan/shortcuts.js';
import { keyedNodesOf } from '../../../plan/topology.js';
import { END_OF_TIME, START_OF_TIME } from '../../../time/marks.js';
import type { Roster } from '../../flow/roster.js';
import type { Report } from '../../protocol.js';
import type { PushedSplit } from './pushed-split.js';

/** So many records are worth an epoch in any case. */
const MOST_RECORDS = 1024;
/** The next result will wait while the functions work on the records, so those may have no more work than this. */
const LONGEST_WORK_MS = 4;

/** What is known of a split whose records go to windows alone. */
interface Watch {
  readonly timeOf: (record: unknown, givenMs: number) => number;
  readonly windows: readonly { readonly id: number; readonly firstDueMsOf: (timeMs: number) => number }[];
  readonly idlenessMs: number;
  /** Its watermark is at least this by the records that have been sent, and by those that wait too. */
  sentMs: number;
  offeredMs: number;
  /** Of the records that wait. */
  earliestMs: number;
}

export class Lull {
  /** Whether something waits that may put a result out. */
  isBroken = false;
  readonly #watches = new Map<PushedSplit, Watch>();
  readonly #waiting: Watch[] = [];
  readonly #keyedNodes: number[];
  #recordCount = 0;

  constructor(
    plan: Plan,
    splits: readonly PushedSplit[],
    private readonly roster: Roster,
    /** The latest of each worker. */
    private readonly reports: readonly Report[],
  ) {
    this.#keyedNodes = keyedNodesOf(plan);
    for (const split of splits) {
      const { timing } = split.shared.node;
      const windows = absorbingWindowsOf(plan, split.source);
      const timeOf = timing && timeReaderOf(timing);
      if (!(windows && timeOf)) continue;
      this.#watches.set(split, {
        timeOf,
        windows: windows.map(({ id, assigner }) => ({ id, firstDueMsOf: firstDueReaderOf(assigner) })),
        idlenessMs: timing.channel.idlenessMs ?? END_OF_TIME,
        sentMs: START_OF_TIME,
        offeredMs: START_OF_TIME,
        earliestMs: END_OF_TIME,
      });
    }
  }

  /** Whether the records that wait are sure to put nothing out. Ask only while no epoch is in flight to change what is due. */
  get holds(): boolean {
    this.isBroken ||= this.#waiting.some((watch) => this.#mayPutOut(watch));
    return !this.isBroken;
  }

  /** Call for each record that has been taken, until the lull is broken. A record has lately taken `recordMs`. */
  note(split: PushedSplit, record: unknown, givenMs: number, recordMs: number): void {
    const watch = this.#watches.get(split);
    const hasRoom = ++this.#recordCount < Math.min(MOST_RECORDS, LONGEST_WORK_MS / recordMs);
    const timeMs = watch && hasRoom ? watch.timeOf(record, givenMs) : Number.NaN;
    // A record behind the watermark may be late or fire its window again, and one that wakes its split may free others.
    this.isBroken = !(watch && timeMs > watch.offeredMs && split.quietMs <= watch.idlenessMs);
    if (!watch || this.isBroken) return;
    if (watch.earliestMs === END_OF_TIME) this.#waiting.push(watch);
    watch.earliestMs = Math.min(watch.earliestMs, timeMs);
    watch.offeredMs = Math.max(watch.offeredMs, timeMs - split.shared.lagMs);
  }

  /** Call when the records have been sent. */
  clear(): void {
    for (let watch = this.#waiting.pop(); watch; watch = this.#waiting.pop()) {
      watch.sentMs = watch.offeredMs;
      watch.earliestMs = END_OF_TIME;
    }
    this.#recordCount = 0;
    this.isBroken = false;
  }

  #watermarkMsOf(node: number): number {
    return this.reports[0].nodes[node]?.watermarkMs ?? START_OF_TIME;
  }

  /** What is due at a watermark that the split had passed already waits for some other split. */
  #mayPutOut({ windows, sentMs, offeredMs, earliestMs }: Watch): boolean {
    const passes = (dueMs: number): boolean => sentMs < dueMs && dueMs <= offeredMs;
    if (windows.some(({ id }) => earliestMs <= this.#watermarkMsOf(id))) return true;
    // What a straggler has made due in the past waits for the next rise.
    const dueMsOf = (id: number): number => Math.max(this.roster.earliestDueMsOf(id), this.#watermarkMsOf(id) + 1);
    if (this.#keyedNodes.some((id) => passes(dueMsOf(id)))) return true;
    return this.#waiting.some((other) =>
      other.windows.some(({ firstDueMsOf }) => passes(firstDueMsOf(other.earliestMs))),
    );
  }
}

/** Nothing if only the user's function can tell a record's time, since no function of a job runs on the host's thread. */
function timeReaderOf({ time }: Timing): Watch['timeOf'] | undefined {
  if (time === 'kept') return (_record, givenMs) => Math.floor(givenMs);
  if (time === 'clock' || time.type !== 'time') return undefined;
  const { selector } = time;
  if (typeof selector === 'object') return undefined;
  const pickers = (typeof selector === 'string' ? [selector] : pathPickedBy(selector))?.map(fieldPicker);
  const reader = new TimeReader(time, {});
  return pickers && ((record) => reader.fromValue(pickers.reduce((value, pick) => pick(value), record)));
}

/** Gives the lowest watermark that can fire a window with a record of a given time. */
function firstDueReaderOf(assigner: AssignerSpec): (timeMs: number) => number {
  if (assigner.type === 'session') return (timeMs) => lastMsOf(timeMs + ('gapMs' in assigner ? assigner.gapMs : 1));
  if (assigner.type === 'global') return () => END_OF_TIME;
  const grid = createGrid(assigner);
  return (timeMs) => lastMsOf(grid.endOf(grid.firstWindowOf(timeMs)));
}
