import { RECORD, TIME } from '../../data/batch.js';
import { mapIndexes } from '../../data/lists.js';
import { assert } from '../../errors.js';
import { hasExpired, isBehind, isDue, isLate, lastMsOf, latenessAt } from '../../kernels/window-rules.js';
import { END_OF_TIME, START_OF_TIME } from '../../time/marks.js';
import type { KeyedRows, OperatorContext, Pending } from '../operator.js';
import { inParts, type SavedEntries, type SavedPanes, type SavedSlices, type StateListing } from '../saved-state.js';
import type { TimeDomain } from '../timers/time-domain.js';
import { TimeKeeper } from '../timers/time-keeper.js';
import type { ContentsStore } from './contents.js';
import { createGrid } from './create-grid.js';
import type { Grid } from './grid.js';
import type { Pane } from './pane.js';
import { Panes } from './panes.js';
import { requireEventTime, sessionEndOf } from './record-times.js';
import type { ResultOutlet } from './results.js';
import { domainOf, type Firing, isOnGrid, type WindowSpec } from './spec.js';
import { createTrigger, customFunctionsOf, type TriggerAction, type TriggerFunction } from './triggers.js';
import type { Firings, WindowOperator } from './window-operator.js';

/**
 * Windows of every kind, with any trigger and evictor, in either time. It keeps each window of each key by itself and
 * asks the trigger about every record and timer, as Flink does. The other window operators are shortcuts for this one.
 */
export class TriggeredWindows<Contents> implements WindowOperator {
  readonly #panes: Panes<Contents>;
  readonly #keeper: TimeKeeper;
  readonly #domain: TimeDomain | undefined;
  readonly #grid: Grid | undefined;
  readonly #trigger: TriggerFunction<unknown, unknown>;
  readonly #triggerReadsRecords: boolean;

  constructor(
    private readonly spec: WindowSpec,
    private readonly store: ContentsStore<Contents>,
    private readonly results: ResultOutlet,
    private readonly context: OperatorContext,
  ) {
    const { assigner, trigger } = spec;
    this.#keeper = new TimeKeeper(
      context,
      (left, right) => this.#panes.compare(left, right),
      assigner.type === 'global',
      (id, timeMs, domain) => this.#onTimer(this.#panes.withId(id), timeMs, domain),
    );
    this.#domain = domainOf(assigner);
    this.#panes = new Panes(context.keys, this.#keeper, this.#domain, spec.allowedLatenessMs);
    this.#grid = isOnGrid(assigner) ? createGrid(assigner) : undefined;
    this.#trigger = createTrigger(trigger, this.#domain);
    this.#triggerReadsRecords = customFunctionsOf(trigger) !== undefined;
  }

  get nextClockMs(): number {
    return this.#keeper.nextClockMs;
  }

  get nextWatermarkMs(): number {
    return this.#keeper.event.nextMs;
  }

  get stateSize(): number {
    return this.#panes.size + this.#keeper.size;
  }

  findPending(): Pending | undefined {
    let first: Pending | undefined;
    // Timers after a window's end only forget it.
    for (const { owner, timeMs } of this.#keeper.event.all()) {
      const { start, end } = this.#panes.withId(owner);
      if (timeMs < Math.min(end, first?.due ?? END_OF_TIME))
        first = { due: timeMs, ...(end < END_OF_TIME && { window: { start, end } }) };
    }
    return first;
  }

  onRows(rows: KeyedRows, from: number, to: number): number {
    let row = from;
    for (; row < to && !this.context.outflow.isFull; row++) {
      const timeMs = rows.batch.numbers[TIME][row];
      const { watermarkMs } = this.#keeper;
      if (this.#domain === 'event') requireEventTime(timeMs);
      this.context.sequencer.follow(rows.batch.ordinals, row);
      const panes = this.#panesFor(rows, row, this.#domain === 'processing' ? this.#keeper.nowMs : timeMs);
      for (const pane of panes) this.#add(pane, rows, row);
      const wasLate = panes.length === 0 && this.#domain === 'event' && isLate(timeMs, this.#latenessMs, watermarkMs);
      if (wasLate) this.context.reportLate(rows, row, watermarkMs);
      else if (panes.length > 0 && this.#missesWindow(rows.keyIds[row], timeMs))
        this.context.reportMiss(timeMs, watermarkMs);
    }
    return row;
  }

  onWatermark(watermarkMs: number): boolean {
    return this.#keeper.advanceWatermark(watermarkMs);
  }

  onClock(nowMs: number, isStep: boolean): boolean {
    return this.#keeper.advanceClock(nowMs, isStep);
  }

  /** No clock will ever reach the ends of the open processing-time windows, so they fire now. */
  onEnd(): boolean {
    return this.#domain !== 'processing' || this.#keeper.runProcessingTimers(END_OF_TIME);
  }

  *fireChanged(): Firings {
    const isOpen = ({ end, watermark }: Pane<Contents>): boolean => this.#domain !== 'event' || !isDue(end, watermark);
    const changed = this.#panes.all.filter((pane) => pane.hasChanged && isOpen(pane));
    // On every worker they come after all that the clock's timers have just fired.
    const turnMsOf = ({ end }: Pane<Contents>): number => Math.max(lastMsOf(end), this.#keeper.nowMs + 1);
    // The difference between the ends of global windows is NaN, which counts as none.
    changed.sort((left, right) => turnMsOf(left) - turnMsOf(right) || this.#panes.compare(left.id, right.id));
    for (const pane of changed) {
      if (this.context.outflow.isFull) yield;
      pane.hasChanged = false;
      this.context.sequencer.reach(turnMsOf(pane));
      this.#obey('fire', pane, 'early');
    }
  }

  listState(): Iterable<StateListing> {
    const { all } = this.#panes;
    const select = (indexes: Int32Array): SavedEntries => {
      const panes = mapIndexes(indexes, (index) => all[index]);
      const filled: Contents[] = [];
      return {
        type: 'panes',
        startsMs: Float64Array.from(panes, ({ start }) => start),
        endsMs: Float64Array.from(panes, ({ end }) => end),
        expiriesMs: Float64Array.from(panes, ({ expiryMs }) => expiryMs),
        states: panes.map(({ state }) => state),
        timers: this.#keeper.saveTimers(Int32Array.from(panes, ({ id }) => id)),
        contentIndexes: Int32Array.from(panes, ({ contents }) =>
          contents === undefined ? -1 : filled.push(contents) - 1,
        ),
        contents: this.store.save(filled),
      };
    };
    return inParts({ keyIds: Int32Array.from(all, ({ keyId }) => keyId), select });
  }

  restore(saved: SavedEntries, keyIds: Int32Array): void {
    assert(saved.type === 'panes' || saved.type === 'slices', 'an operator restores what its kind saved');
    if (saved.type === 'panes') this.#restorePanes(saved, keyIds);
    else this.#restoreSlices(saved, keyIds);
  }

  /**
   * The allowed lateness may have changed. A pane that is past the new one is forgotten now, unless a trigger of the user's
   * may still want to fire it. Then it is forgotten when it would have been.
   */
  #restorePanes(saved: SavedPanes, keyIds: Int32Array): void {
    const { startsMs, endsMs, expiriesMs, states, contentIndexes } = saved;
    const isPast = (endMs: number): boolean =>
      this.#domain === 'event' && hasExpired(endMs, this.spec.allowedLatenessMs, this.#keeper.watermarkMs);
    const panes = Array.from(keyIds, (keyId, entry) =>
      this.#panes.at(keyId, startsMs[entry], endsMs[entry], isPast(endsMs[entry]) ? expiriesMs[entry] : undefined),
    );
    this.#keeper.restoreTimers(
      Int32Array.from(panes, ({ id }) => id),
      saved.timers,
    );
    for (const [entry, pane] of panes.entries()) {
      if (isPast(pane.end) && !customFunctionsOf(this.spec.trigger)) {
        this.#panes.remove(pane);
        continue;
      }
      pane.state = states[entry];
      if (contentIndexes[entry] >= 0) pane.contents = this.store.restore(saved.contents, contentIndexes[entry]);
      // The timer that was to forget it may also be the one that fires it.
      if (expiriesMs[entry] !== lastMsOf(pane.end)) pane.deleteTimer(expiriesMs[entry]);
      this.#panes.removeIfEmpty(pane);
    }
  }

  /** For sliding windows with the default trigger that have gained an aggregate which cannot use slices. */
  #restoreSlices({ startsMs, accumulators }: SavedSlices, keyIds: Int32Array): void {
    for (let entry = 0; entry < keyIds.length; entry++) {
      const slice = this.store.restore(accumulators, entry);
      for (const pane of this.#panesOnGrid(keyIds[entry], startsMs[entry])) {
        pane.contents = this.store.addCopy(pane.contents, slice);
        if (!isDue(pane.end, pane.watermark)) pane.setTimer(lastMsOf(pane.end));
      }
      this.store.free(slice);
    }
  }

  get #latenessMs(): number {
    return latenessAt(this.#keeper.watermarkMs, this.spec.allowedLatenessMs, this.context.past.forgottenUpToMs);
  }

  /** The windows that take a record, the latest first. */
  #panesFor({ batch, keyIds }: KeyedRows, row: number, timeMs: number): Pane<Contents>[] {
    const { assigner } = this.spec;
    const keyId = keyIds[row];
    return assigner.type === 'session'
      ? this.#mergeSessions(keyId, timeMs, sessionEndOf(assigner, batch, row, timeMs))
      : this.#panesOnGrid(keyId, timeMs);
  }

  #panesOnGrid(keyId: number, timeMs: number): Pane<Contents>[] {
    const grid = this.#grid;
    if (!grid) return [this.#panes.at(keyId, START_OF_TIME, END_OF_TIME)];
    const panes: Pane<Contents>[] = [];
    for (
      let window = grid.lastWindowOf(timeMs);
      grid.endOf(window) > timeMs && !this.#hasExpired(grid.endOf(window));
      window--
    ) {
      panes.push(this.#panes.at(keyId, grid.startOf(window), grid.endOf(window)));
    }
    return panes;
  }

  #hasExpired(endMs: number): boolean {
    return this.#domain === 'event' && hasExpired(endMs, this.#latenessMs, this.#keeper.watermarkMs);
  }

  #missesWindow(keyId: number, timeMs: number): boolean {
    if (this.#domain !== 'event' || !isBehind(timeMs, this.#keeper.watermarkMs)) return false;
    const grid = this.#grid;
    if (grid) return this.#hasExpired(grid.endOf(grid.firstWindowOf(timeMs)));
    return Boolean(this.context.keys.kernels.run.touchesForgottenWindow(keyId, timeMs));
  }

  /** Sessions merge first, and then the merged window is tested for lateness. */
  #mergeSessions(keyId: number, startMs: number, endMs: number): Pane<Contents>[] {
    const parts = this.#panes.touching(keyId, startMs, endMs);
    const start = Math.min(startMs, parts.at(0)?.start ?? startMs);
    const end = Math.max(endMs, parts.at(-1)?.end ?? endMs);
    if (parts.length === 1 && parts[0].start === start && parts[0].end === end) return parts;
    if (this.#hasExpired(end)) return [];
    for (const part of parts) this.#panes.remove(part);
    const merged = this.#panes.at(keyId, start, end);
    for (const { contents } of parts) {
      if (contents !== undefined)
        merged.contents = merged.contents === undefined ? contents : this.store.merge(merged.contents, contents);
    }
    if (parts.length > 0)
      this.#trigger.onMerge?.(
        parts.map(({ state }) => state),
        merged,
      );
    return [merged];
  }

  #add(pane: Pane<Contents>, { batch }: KeyedRows, row: number): void {
    pane.contents = this.store.add(pane.contents, batch, row);
    pane.hasChanged = true;
    const record = this.#triggerReadsRecords ? batch.values[RECORD].at(row) : undefined;
    const isAfterEnd = this.#domain === 'event' && isDue(pane.end, pane.watermark);
    this.#obey(this.#trigger.onRecord(record, batch.numbers[TIME][row], pane), pane, isAfterEnd ? 'late' : 'early');
    this.#panes.removeIfEmpty(pane);
  }

  #onTimer(pane: Pane<Contents>, timeMs: number, domain: TimeDomain): void {
    const isOwnTime = domain === (this.#domain ?? 'event');
    const lastMs = lastMsOf(pane.end);
    const isAfterEnd = isOwnTime ? timeMs > lastMs : this.#domain === 'event' && isDue(pane.end, pane.watermark);
    const firing = isOwnTime && timeMs === lastMs ? 'on-time' : isAfterEnd ? 'late' : 'early';
    this.#obey(this.#trigger.onTimer?.(timeMs, pane, domain) ?? 'continue', pane, firing);
    if (domain === this.#domain && timeMs === pane.expiryMs) {
      if (this.spec.assigner.type === 'session')
        this.context.keys.kernels.run.noteForgottenWindow(pane.keyId, pane.end);
      this.#purge(pane);
      this.#panes.remove(pane);
    } else this.#panes.removeIfEmpty(pane);
  }

  #obey(action: TriggerAction, pane: Pane<Contents>, firing: Firing): void {
    if (action === 'continue') return;
    if (action !== 'fire' && action !== 'purge' && action !== 'fire-and-purge') {
      throw new TypeError(
        `A trigger must return "continue", "fire", "purge" or "fire-and-purge", but it returned ${action}.`,
      );
    }
    if (action !== 'purge' && pane.contents !== undefined) {
      pane.contents = this.store.fire(pane.contents, (accumulator) =>
        this.results.emit(pane.keyId, pane.start, pane.end, accumulator, firing),
      );
    }
    if (action !== 'fire') this.#purge(pane);
  }

  #purge(pane: Pane<Contents>): void {
    if (pane.contents !== undefined) this.store.free(pane.contents);
    pane.contents = undefined;
  }
}
