import type { Pending } from '../../operators/operator.js';

/**
 * - `silent`: it has never had a record.
 * - `quiet`: it has had none for a second or more.
 * - `slow`: it has records, but their times are behind another channel's.
 * - `paused`: by alignment.
 * - `back-pressured`: the job is taking no input.
 * - `unreachable`: its Kafka broker, or its Schema Registry, cannot be read.
 */
export type ChannelState =
  'flowing' | 'silent' | 'quiet' | 'slow' | 'paused' | 'back-pressured' | 'unreachable' | 'idle' | 'ended';

/** A split, or a worker's generator, as an operator downstream of it sees it. */
export interface ChannelExplanation {
  /** Such as `events.csv` or `worker 7`. */
  readonly name: string;
  readonly watermark: number;
  /** How far it is behind the leading channel. Infinity if only that has a watermark. */
  readonly behindMs: number;
  readonly state: ChannelState;
  /** Since its last record, or since the start. */
  readonly quietMs: number;
  readonly records: number;
  /** Whether the operator's watermark cannot rise until this one's does. */
  readonly holds: boolean;
  /** The operators that lie between, the nearest first. */
  readonly via: readonly string[];
}

/** Why one operator with state is where it is. */
export interface OperatorExplanation {
  readonly name: string;
  readonly watermark: number;
  /** The window, record or timer that goes out next, and the watermark that it needs. */
  readonly next: Pending | undefined;
  readonly channels: readonly ChannelExplanation[];
  /** `held` if it waits for some channels while others are ahead or because they are unreachable, and `quiet` if no channel has records. */
  readonly stall: 'held' | 'quiet' | undefined;
  /** In a sentence or two, with what would help. */
  readonly text: string;
}

/** Why a run's windows have not fired yet. */
export interface Explanation {
  readonly text: string;
  readonly operators: readonly OperatorExplanation[];
}
