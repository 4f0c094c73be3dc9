import { START_OF_TIME } from '../../../time/marks.js';
import type { SavedSplit } from '../../checkpoint/checkpoint.js';
import { type Deferred, defer } from '../deferred.js';

/** What the coordinator keeps of any split. */
export abstract class Split {
  /** For how long it has been free to have a record and has had none. */
  quietMs = 0;
  largestTimeMs = START_OF_TIME;
  hasEnded = false;
  /** Set while alignment has paused it. */
  resumed: Deferred | undefined;

  constructor(
    readonly source: number,
    readonly index: number,
    readonly name: string,
  ) {}

  abstract get recordCount(): number;

  /** The lengths of silence beyond which it goes idle or follows the clock, the shortest first. */
  abstract get quietLimitsMs(): readonly number[];

  abstract get isLive(): boolean;

  /** Whether it is a file that is read as it lies on the disk, so that any record can be found there again. */
  get isPlainFile(): boolean {
    return false;
  }

  /** Whether it has input that has not reached the job yet, or is kept from having any, so that its silence is not its own. */
  get isHeldBack(): boolean {
    return this.resumed !== undefined;
  }

  /** Of a split that learns of new input only by looking for it: resolves when it has looked once more. */
  lookAgain(): Promise<void> | undefined {
    return undefined;
  }

  abstract save(): SavedSplit;

  restore({ quietMs, largestTimeMs, hasEnded }: SavedSplit): void {
    Object.assign(this, { quietMs, largestTimeMs, hasEnded });
  }

  setPaused(isPaused: boolean): void {
    if (isPaused) this.resumed ??= defer();
    else {
      this.resumed?.resolve();
      this.resumed = undefined;
    }
  }
}
