/**
 * What a channel can say about time. A watermark has a value, and so has a floor, which all channels have reached. A channel
 * with a backlog is active, and holds the watermark even if it is behind.
 */
export const MarkKind = { Watermark: 0, Idle: 1, Active: 2, End: 3, Floor: 4, Backlog: 5 } as const;
export type MarkKind = (typeof MarkKind)[keyof typeof MarkKind];

/** Takes a channel's marks, in order. */
export type MarkListener = (kind: number, watermarkMs: number) => void;

/** A watermark starts before all time, and passes all time when the input ends. */
export const START_OF_TIME = Number.NEGATIVE_INFINITY;
export const END_OF_TIME = Number.POSITIVE_INFINITY;
