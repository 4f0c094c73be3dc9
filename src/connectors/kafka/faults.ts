import { performance } from 'node:perf_hooks';
import { setTimeout as delay } from 'node:timers/promises';
import { codeOf, messageOf, UsageError } from '../../errors.js';
import { setting } from '../../setting-names.js';
import { formatDuration } from '../../time/duration.js';
import type { KafkaLocation } from './address.js';

const SHORTEST_PAUSE_MS = 10;
const LONGEST_PAUSE_MS = 1000;
/** A change of leader is over sooner, and is not worth a warning. */
const WARN_AFTER_MS = 1000;
/** Kafka calls these final, but a new connection either gets past them or finds out more. */
const WORTH_ANOTHER_TRY: readonly unknown[] = ['OFFSET_OUT_OF_RANGE', 'UNKNOWN_SERVER_ERROR'];

/** A failure that no further try would mend. Its message is complete. */
export class LastingFault extends Error {}

/** The client wraps what went wrong in several layers. The innermost come last. */
function layersOf(error: unknown): unknown[] {
  const inner =
    error instanceof AggregateError ? error.errors : error instanceof Error && error.cause ? [error.cause] : [];
  return [error, ...inner.flatMap(layersOf)];
}

/** Only the words are passed on: the client's errors carry its requests and responses. */
export function reasonOf(error: unknown): string {
  return messageOf(layersOf(error).findLast((layer) => messageOf(layer) !== '')).replace(/\.?\s*$/, '');
}

/** Whether the cluster answered with one of Kafka's errors of these names. */
export function hasAnswered(error: unknown, ...names: readonly string[]): boolean {
  return layersOf(error).some(
    (layer) => layer instanceof Error && 'apiId' in layer && names.includes(String(layer.apiId)),
  );
}

/** Whether another try would get the same answer. */
export function isRefused(error: unknown): boolean {
  return layersOf(error).some(isRefusal);
}

function isRefusal(layer: unknown): boolean {
  if (String(codeOf(layer)).startsWith('PLT_KFK_UNSUPPORTED')) return true;
  if (!(layer instanceof Error && 'apiId' in layer && 'canRetry' in layer)) return false;
  return layer.canRetry === false && !WORTH_ANOTHER_TRY.includes(layer.apiId);
}

/** Why a topic could not be opened at the start of a run. */
export function openingFault({ name, topic }: KafkaLocation, error: unknown): Error {
  if (error instanceof LastingFault) return error;
  const reason = reasonOf(error);
  if (isUnknownTopic(error))
    return new UsageError(`Cannot use ${name}: there is no topic ${topic}. Check its name, or create it first.`);
  const advice = isRefused(error)
    ? 'Check the SASL settings, and what that user is allowed to do.'
    : `Check that a broker listens there, and whether it wants TLS or SASL (${setting('--kafka-config-file')}).`;
  return new Error(`Could not connect to ${name}: ${reason}. ${advice}`);
}

export function isUnknownTopic(error: unknown): boolean {
  return reasonOf(error).startsWith('Unknown topic');
}

/** What is being tried, for the messages of an outage. */
export interface Attempt {
  /** Such as `read kafka://localhost:9092/clicks`. */
  readonly action: string;
  /** What the user should look at, such as `the brokers`. */
  readonly checks: string;
  readonly maxOutageMs: number;
}

/** Paces the tries at a server that has stopped answering, and ends them when it has been gone for too long. */
export class Outage {
  /** What has failed last, as a sentence, while the outage lasts. */
  reason: string | undefined;
  #startMs: number | undefined;
  #hasWarned = false;

  constructor(
    private readonly attempt: Attempt,
    private readonly warn: (message: string) => void,
  ) {}

  end(): void {
    this.reason = this.#startMs = undefined;
    this.#hasWarned = false;
  }

  /**
   * Resolves when it is time for the next try or the signal has aborted, and throws if there is to be none. `triedMs` is when the
   * try began, by `performance`.
   */
  async endure(error: unknown, signal: AbortSignal, triedMs = performance.now()): Promise<void> {
    if (signal.aborted) return;
    if (error instanceof LastingFault) throw error;
    const { action, checks, maxOutageMs } = this.attempt;
    const failure = `Could not ${action}: ${reasonOf(error)}.`;
    if (isRefused(error)) throw new LastingFault(`${failure} Trying again would not help. ${cureOf(error)}.`);
    this.reason = failure;
    this.#startMs ??= triedMs;
    const lastedMs = performance.now() - this.#startMs;
    const limit = formatDuration(maxOutageMs);
    if (lastedMs >= maxOutageMs)
      throw new LastingFault(
        `${failure} It has failed for ${limit} or more. Check ${checks}, or raise ${setting('--kafka-max-outage')}.`,
      );
    if (lastedMs >= WARN_AFTER_MS && !this.#hasWarned) {
      this.#hasWarned = true;
      this.warn(`${failure} Trying again for up to ${limit}.`);
    }
    const pauseMs = Math.min(Math.max(lastedMs, SHORTEST_PAUSE_MS), LONGEST_PAUSE_MS);
    await delay(pauseMs, undefined, { signal }).catch(() => {});
  }
}

function cureOf(refusal: unknown): string {
  if (/zstd/i.test(reasonOf(refusal))) return 'Use Node 22.22 or later';
  if (hasAnswered(refusal, 'INVALID_TIMESTAMP'))
    return `Leave out ${setting('--kafka-event-time')}, or raise the topic's message.timestamp.after.max.ms or message.timestamp.before.max.ms`;
  if (hasAnswered(refusal, 'MESSAGE_TOO_LARGE', 'RECORD_LIST_TOO_LARGE'))
    return "One result is too large, so raise the topic's max.message.bytes";
  return "Check the topic's settings and the user's rights";
}
