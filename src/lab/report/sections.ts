/*
 * What a report's page draws. It is plain JSON, so a time that there is none of is null. An `arrival` is a step of a
 * replay, or the number of a record in a run.
 */

interface Titled {
  readonly title: string;
  readonly summary: string;
}

export interface ReplaySection extends Titled, Timeline {
  readonly kind: 'replay';
  /** The slider moves through them. */
  readonly steps: readonly StepView[];
}

export interface RunSection extends Titled, Timeline {
  readonly kind: 'run';
  readonly verdict: Verdict;
  readonly records: readonly LagDot[];
  readonly lags: Lags;
  readonly lateTables: readonly LateTable[];
  /** The timeline may have only the first few. */
  readonly channelCount: number;
}

/** What a run has lost, in words. */
export interface Verdict {
  readonly hasLosses: boolean;
  readonly headline: string;
  /** What became of the records, and the cure. */
  readonly details: readonly string[];
}

/** What the plot of lags has besides the records. */
export interface Lags {
  /** The names that the dots refer to. */
  readonly channels: readonly string[];
  readonly lines: readonly { readonly lagMs: number; readonly label: string; readonly isCure: boolean }[];
  /** How to read the plot, and whether it is a sample. */
  readonly note: string;
}

export interface LagDot extends Dot {
  /** How far it was behind the largest time before it on its channel. */
  readonly lagMs: number;
  readonly channel: number;
}

/** Where the late records came from. */
export interface LateTable {
  readonly of: 'key' | 'channel';
  readonly rows: readonly LateRow[];
  /** Says what the rows leave out, if anything. */
  readonly note: string;
}

export interface LateRow {
  readonly name: string;
  readonly lateCount: number;
  /** If not, the count and the lag are the least that they can be. */
  readonly isExact: boolean;
  readonly mostLagMs: number;
  /** Late or not. It is known only for the channels of a generator. */
  readonly recordCount: number | null;
}

/** Records, watermarks and windows, by arrival and event time. */
export interface Timeline {
  readonly arrivalName: 'step' | 'record';
  readonly lastArrival: number;
  readonly channels: readonly { readonly name: string; readonly rises: readonly Rise[] }[];
  /** The operator's watermark. */
  readonly rises: readonly Rise[];
  readonly records: readonly Dot[];
  readonly windows: readonly WindowBand[];
  readonly stalls: readonly Stall[];
  readonly load: { readonly name: string; readonly byWorker: readonly number[] };
}

export type Rise = readonly [arrival: number, watermarkMs: number];

export interface Dot {
  readonly arrival: number;
  readonly timeMs: number;
  readonly key: string;
  readonly isLate: boolean;
}

export interface WindowBand {
  readonly start: number;
  readonly end: number;
  /** When it was first seen to have a record, and when it first fired. */
  readonly openedAt: number;
  readonly firedAt: number | null;
}

export interface Stall {
  readonly from: number;
  readonly to: number;
  /** The channels that were waited for. */
  readonly holders: string;
  readonly cause: string;
}

export interface StepView {
  readonly event: string;
  readonly effect: string;
  readonly explanation: string;
  readonly channels: readonly { readonly watermark: string; readonly state: string; readonly holds: boolean }[];
}

/** How many records each bound would make late. */
export interface Curve extends Titled {
  readonly kind: 'curve';
  readonly recordCount: number;
  readonly points: readonly { readonly bound: string; readonly late: number; readonly isRecommended: boolean }[];
}

export type Section = ReplaySection | RunSection | Curve;
