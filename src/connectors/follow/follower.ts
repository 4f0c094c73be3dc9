/* Follows the files and folders of one source: looks at them again and again, and gives each log a split while it needs one. */

import { messageOf } from '../../errors.js';
import type { ByteInput, InputSettings } from '../byte-input.js';
import { cannotOpen, loopWarning, readOnceWarning } from '../locations.js';
import { FileGone } from '../open-file.js';
import { Lister, type Listing } from './listing.js';
import type { Log } from './log.js';
import { LogInput, type LogOwner } from './log-input.js';
import { Matching } from './matching.js';
import { Pacer } from './pacer.js';
import type { SavedLog } from './saved-log.js';

/** What the logs of a source share as the size of a cut. Each holds about three cuts. */
const SHARED_BYTES = 16 << 20;
const SMALLEST_SHARE_BYTES = 16 << 10;
/** A look that files move under is begun again. One that never gets through has another cause. */
const MOST_TRIES = 1000;

export interface SavedLogSplit {
  readonly name: string;
  readonly hasEnded: boolean;
  readonly log: SavedLog;
}

/** One input for each log that is there now, after those of the checkpoint. Later ones go to `settings.onAdded`. */
export function follow(
  paths: readonly string[],
  saved: readonly SavedLogSplit[],
  settings: InputSettings,
): Promise<ByteInput[]> {
  return new Follower(paths, settings).open(saved);
}

class Follower implements LogOwner {
  readonly #lister: Lister;
  readonly #matching: Matching;
  readonly #pacer = new Pacer();
  /** The latest split of each log. */
  readonly #inputs = new Map<Log, LogInput>();
  #state: 'opening' | 'following' | 'finishing' | 'stopped' = 'opening';
  /** Resolves when no look is under way and none will follow. */
  #watching: Promise<void> = Promise.resolve();
  readonly #awaitingLook: (() => void)[] = [];
  #closing: Promise<void> | undefined;

  constructor(
    private readonly paths: readonly string[],
    readonly settings: InputSettings,
  ) {
    const { warn } = settings;
    const onError = (path: string, error: unknown): void => {
      if (this.#state === 'opening') throw cannotOpen(path, error);
      // A new file may get its permissions a moment after it is made.
      warn(`${path} cannot be read for now, and will be tried again: ${messageOf(error)}.`);
    };
    const request = {
      onError,
      onLoop: (link: string): void => warn(loopWarning(link)),
      isLog: (path: string): boolean => this.#matching.logs.has(path),
    };
    this.#lister = new Lister(paths);
    this.#matching = new Matching({ list: (wants) => this.#lister.list({ ...request, wants }), warn, onError });
  }

  get shareBytes(): number {
    return Math.max(SMALLEST_SHARE_BYTES, Math.floor(SHARED_BYTES / Math.max(1, this.#inputs.size)));
  }

  async open(saved: readonly SavedLogSplit[]): Promise<ByteInput[]> {
    const matching = this.#matching;
    for (const { name, log } of saved) matching.logNamed(name).restore(log);
    if (saved.length > 0 && saved.every(({ hasEnded }) => hasEnded))
      return saved.map(({ name }) => new LogInput(matching.logNamed(name), this, true));
    const listing = await this.#look(saved.length === 0).catch(async (error: unknown) => {
      await this.close();
      throw error;
    });
    this.#warnOfRepeats(listing);
    // A source ends with its last split, so an empty folder has one that stands for the logs to come.
    if (matching.logs.size === 0) matching.logNamed(this.paths[0]);
    const open = new Set(saved.flatMap(({ name, hasEnded }) => (hasEnded ? [] : name)));
    // Splits of one name are told apart by their order, so those that have ended stay while their log does.
    const kept = saved.filter(({ name }) => open.has(name) || matching.logNamed(name).hasFiles);
    const inputs = kept.map(({ name, hasEnded }) => this.#addInput(matching.logNamed(name), hasEnded));
    for (const log of matching.logs.values())
      if (saved.length === 0 || this.#needsInput(log)) inputs.push(this.#addInput(log));
    this.#state = 'following';
    this.#watching = this.#watch(listing).catch(this.settings.onError);
    return inputs;
  }

  lookAgain(): Promise<void> {
    this.#pacer.hurry();
    return new Promise((resolve) => this.#awaitingLook.push(resolve));
  }

  finish(): void {
    if (this.#state === 'following') this.#state = 'finishing';
    this.#pacer.hurry();
  }

  stop(): void {
    if (this.#state === 'stopped') return;
    this.#state = 'stopped';
    this.#pacer.close();
    for (const input of this.#inputs.values()) input.endNow();
  }

  close(): Promise<void> {
    this.stop();
    this.#closing ??= this.#watching.then(async () => {
      const parts = [...this.#matching.logs.values()].flatMap(({ allParts }) => allParts);
      await Promise.all(parts.map(({ sighting }) => sighting?.file.close()));
    });
    return this.#closing;
  }

  get #isStopped(): boolean {
    return this.#state === 'stopped';
  }

  async #watch(first: Listing): Promise<void> {
    for (let listing = first, hasFinished = false; ; ) {
      await this.#pacer.pause(listing);
      if (this.#isStopped) return;
      const isFinishing = this.#state === 'finishing';
      const awaiting = this.#awaitingLook.splice(0);
      listing = await this.#look(false);
      for (const resolve of awaiting) resolve();
      // After the last look for new lines, one is needed only to find where an unread part has gone.
      if (this.#isStopped || hasFinished) continue;
      this.#reviewInputs();
      for (const input of this.#inputs.values()) input.warnOfOpenQuotes();
      if (isFinishing) for (const input of this.#inputs.values()) input.endAfterOffers();
      hasFinished = isFinishing;
    }
  }

  async #look(isStart: boolean): Promise<Listing> {
    for (let tries = 1; ; tries++) {
      try {
        const listing = await this.#matching.look(isStart);
        for (const log of this.#matching.logs.values()) log.publish();
        return listing;
      } catch (error) {
        if (!(error instanceof FileGone) || tries === MOST_TRIES) throw error;
      }
    }
  }

  #needsInput(log: Log): boolean {
    return !this.#inputs.get(log)?.isReading && log.hasFiles && !log.isOver;
  }

  #addInput(log: Log, hasEnded = false): LogInput {
    const input = new LogInput(log, this, hasEnded);
    this.#inputs.set(log, input);
    return input;
  }

  /** A log that is over must not hold the watermark, so its split ends, unless it is the last. If it comes back, it gets a new one. */
  #reviewInputs(): void {
    const { logs } = this.#matching;
    for (const log of logs.values()) {
      if (this.#needsInput(log)) this.settings.onAdded(this.#addInput(log));
      else if (!log.hasFiles && (this.#inputs.get(log)?.hasEnded ?? true)) {
        logs.delete(log.name);
        this.#inputs.delete(log);
      }
    }
    const staying = [...this.#inputs.values()].filter(({ isReading, isFinishing }) => isReading && !isFinishing);
    const over = staying.filter(({ log }) => log.isOver);
    for (const input of over.length < staying.length ? over : over.slice(0, -1)) input.endAfterOffers();
  }

  #warnOfRepeats({ files }: Listing): void {
    const inputs = files.filter(({ role }) => role === 'input');
    const firsts = new Map(inputs.toReversed().map((listed) => [listed.identity, listed]));
    const [repeat, ...others] = inputs.filter((listed) => firsts.get(listed.identity) !== listed);
    if (repeat)
      this.settings.warn(readOnceWarning(repeat.path, firsts.get(repeat.identity)?.path ?? '', others.length));
  }
}
