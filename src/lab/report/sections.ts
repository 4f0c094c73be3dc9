/*
 * What a report's page draws. It is plain JSON, so a time that there is none of is null. An `arrival` is a step of a
 * replay, or the number of a record in a run.
 */

export interface Timeline {
  readonly kind: 'timeline';
  readonly title: string;
  readonly summary: string;
  readonly arrivalName: 'step' | 'record';
  readonly lastArrival: number;
  readonly channels: readonly { readonly name: string; readonly rises: readonly Rise[] }[];
  /** The operator's watermark. */
  readonly rises: readonly Rise[];
  readonly records: readonly Dot[];
  readonly windows: readonly WindowBand[];
  readonly stalls: readonly Stall[];
  readonly load: { readonly name: string; readonly byWorker: readonly number[] };
  /** For a replay, whose slider moves through them. */
  readonly steps?: readonly StepView[];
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
export interface Curve {
  readonly kind: 'curve';
  readonly title: string;
  readonly summary: string;
  readonly recordCount: number;
  readonly points: readonly { readonly bound: string; readonly late: number; readonly isRecommended: boolean }[];
}

export type Section = Timeline | Curve;
