/*
 * Says when to look at the followed files again. The system's notices make that prompt, but a network drive gives none,
 * and nor does a link's target, so there is a regular look too. Both are rarer the more a look costs.
 */

import { type FSWatcher, watch } from 'node:fs';
import { performance } from 'node:perf_hooks';
import { clearTimeout, setTimeout } from 'node:timers';
import type { Listing } from './listing.js';

/** The pause after a look, if a change has been noticed and if none has. */
const BUSY = { leastMs: 20, msPerCost: 0.2 };
const QUIET = { leastMs: 400, msPerCost: 5 };
const LONGEST_PAUSE_MS = 10_000;

export class Pacer {
  readonly #watchers = new Map<string, FSWatcher | undefined>();
  #hasNews = false;
  #isClosed = false;
  #pause: { readonly soonestMs: number; timer: NodeJS.Timeout; readonly end: () => void } | undefined;

  /** Resolves when the look after the one that gave this listing is due. */
  async pause({ folders, cost }: Listing): Promise<void> {
    if (this.#isClosed) return;
    this.#watch(folders);
    const [busyMs, quietMs] = [BUSY, QUIET].map(({ leastMs, msPerCost }) =>
      Math.min(LONGEST_PAUSE_MS, Math.max(leastMs, cost * msPerCost)),
    );
    await new Promise<void>((end) => {
      const timer = setTimeout(end, this.#hasNews ? busyMs : quietMs);
      this.#pause = { soonestMs: performance.now() + busyMs, timer, end };
    });
    this.#pause = undefined;
    this.#hasNews = false;
  }

  hurry(): void {
    if (this.#hasNews) return;
    this.#hasNews = true;
    const pause = this.#pause;
    if (!pause) return;
    clearTimeout(pause.timer);
    pause.timer = setTimeout(pause.end, Math.max(0, pause.soonestMs - performance.now()));
  }

  /** Ends this pause and all later ones. */
  close(): void {
    this.#isClosed = true;
    this.#watch(new Map());
    clearTimeout(this.#pause?.timer);
    this.#pause?.end();
  }

  #watch(folders: Listing['folders']): void {
    for (const [folder, watcher] of this.#watchers) {
      if (folders.has(folder)) continue;
      watcher?.close();
      this.#watchers.delete(folder);
    }
    for (const [folder, matters] of folders) {
      if (this.#watchers.has(folder)) continue;
      this.#watchers.set(folder, this.#watcherOf(folder, matters));
      // It may have changed between the look and now.
      this.#hasNews = true;
    }
  }

  /** Nothing if the system has no watches to spare. */
  #watcherOf(folder: string, matters: (name: string) => boolean): FSWatcher | undefined {
    try {
      return watch(folder, (_event, name) => {
        if (name === null || matters(name)) this.hurry();
      }).on('error', () => {});
    } catch {
      return undefined;
    }
  }
}
