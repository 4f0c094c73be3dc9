import { clearTimeout, setTimeout } from 'node:timers';
import { setTimeout as delay, setImmediate as nextTurn } from 'node:timers/promises';
import type { Admin } from '@platformatic/kafka';
import { type Cluster, closeQuietly } from './cluster.js';
import { hasAnswered, reasonOf } from './faults.js';

const PAUSE_MS = 1000;
/** How long the end of a run waits for its last commit. */
const PATIENCE_MS = 10_000;
/** A cluster's first commit has to wait for the topic of offsets to be made. */
const RETRIES = { retries: 8, retryDelay: 250 };

/**
 * Tells a consumer group how far the job has come, for the tools that show lag. The job never joins the group and never
 * reads these offsets, so a commit that fails is only worth a warning.
 */
export class Committer {
  readonly #positions = new Map<number, number>();
  #isBehind = false;
  #admin: Admin | undefined;
  #sending: Promise<void> | undefined;
  #hasWarned = false;

  /** Once `stopped` has aborted, commits go out at once, and no connection is kept after them. */
  constructor(
    private readonly cluster: Cluster,
    private readonly group: string,
    private readonly stopped: AbortSignal,
    private readonly warn: (message: string) => void,
  ) {
    stopped.addEventListener('abort', () => this.#wake());
  }

  note(partition: number, position: number): void {
    if (this.#positions.get(partition) === position) return;
    this.#positions.set(partition, position);
    this.#isBehind = true;
    this.#wake();
  }

  /** Resolves when all that has been noted has been sent or given up. */
  async settle(): Promise<void> {
    // Closing the connection fails the request that is under way.
    const timer = setTimeout(() => this.#giveUp(), PATIENCE_MS);
    await this.#sending;
    clearTimeout(timer);
  }

  #giveUp(): void {
    this.#isBehind = false;
    void this.#disconnect();
  }

  #wake(): void {
    this.#sending ??= this.#drain();
  }

  async #drain(): Promise<void> {
    // The partitions of one checkpoint share a request.
    await nextTurn();
    while (this.#isBehind || (this.stopped.aborted && this.#admin)) {
      if (this.#isBehind) {
        this.#isBehind = false;
        await this.#send().catch((error: unknown) => this.#onFailure(error));
        await delay(PAUSE_MS, undefined, { signal: this.stopped }).catch(() => {});
      } else await this.#disconnect();
    }
    this.#sending = undefined;
  }

  async #send(): Promise<void> {
    const { library, location, clientOptions } = this.cluster;
    this.#admin ??= new library.Admin({ ...clientOptions(), ...RETRIES });
    const partitionOffsets = [...this.#positions].map(([partition, offset]) => ({ partition, offset: BigInt(offset) }));
    await this.#admin.alterConsumerGroupOffsets({
      groupId: this.group,
      topics: [{ name: location.topic, partitionOffsets }],
    });
  }

  async #onFailure(error: unknown): Promise<void> {
    const advice = hasAnswered(error, 'UNKNOWN_MEMBER_ID') ? ' Check that the group has no other members.' : '';
    if (!this.#hasWarned)
      this.warn(
        `Could not commit the offsets of ${this.cluster.location.name} to the group ${this.group}: ${reasonOf(error)}. Only the lag that tools show is affected.${advice}`,
      );
    this.#hasWarned = true;
    await this.#disconnect();
    this.#isBehind ||= !this.stopped.aborted;
  }

  async #disconnect(): Promise<void> {
    await closeQuietly(this.#admin);
    this.#admin = undefined;
  }
}
