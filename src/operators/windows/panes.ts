import { expiryMsOf } from '../../kernels/window-rules.js';
import type { KeyTable } from '../key-table.js';
import type { TimeDomain, TimeKeeper } from '../timers.js';
import { Pane } from './pane.js';

/** The panes that exist. Each retains its key, and has a timer for when it is to be forgotten. */
export class Panes<Contents> {
  size = 0;
  /** By key id and start. */
  readonly #byKey = new Map<number, Map<number, Pane<Contents>>>();

  /** `domain` is the time that the windows end in. A global window has none, and is never forgotten. */
  constructor(
    private readonly keys: KeyTable,
    private readonly keeper: TimeKeeper<Pane<Contents>>,
    private readonly domain: TimeDomain | undefined,
    private readonly allowedLatenessMs: number,
  ) {}

  get all(): Pane<Contents>[] {
    return [...this.#byKey.keys()].flatMap((keyId) => this.ofKey(keyId));
  }

  ofKey(keyId: number): Pane<Contents>[] {
    return [...(this.#byKey.get(keyId)?.values() ?? [])];
  }

  /** Makes the pane if it is not there. */
  at(keyId: number, startMs: number, endMs: number): Pane<Contents> {
    const own = this.#byKey.get(keyId) ?? new Map<number, Pane<Contents>>();
    let pane = own.get(startMs);
    if (pane) return pane;
    const expiryMs = expiryMsOf(endMs, this.domain === 'event' ? this.allowedLatenessMs : 0);
    pane = new Pane(keyId, startMs, endMs, expiryMs, this.keeper);
    this.#byKey.set(keyId, own.set(startMs, pane));
    this.size++;
    this.keys.retain(keyId);
    if (this.domain) pane.setTimer(expiryMs, this.domain);
    return pane;
  }

  /** Its timers go with it. Its contents are left to the caller. */
  remove(pane: Pane<Contents>): void {
    const own = this.#byKey.get(pane.keyId);
    own?.delete(pane.start);
    if (own?.size === 0) this.#byKey.delete(pane.keyId);
    this.size--;
    this.keeper.event.deleteAll(pane);
    this.keeper.processing.deleteAll(pane);
    this.keys.release(pane.keyId);
  }
}
