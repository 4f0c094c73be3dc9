import { START_OF_TIME } from '../../time/marks.js';

/** What the coordinator keeps of any split. */
export abstract class Split {
  /** For how long it has been free to have a record and has had none. */
  quietMs = 0;
  largestTimeMs = START_OF_TIME;
  hasEnded = false;

  constructor(
    readonly source: number,
    readonly index: number,
    readonly name: string,
  ) {}

  /** Whether it has input that has not reached the job yet, so that its silence is not its own. */
  abstract get hasBacklog(): boolean;
}
