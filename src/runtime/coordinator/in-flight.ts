import { Queue } from '../../transport/queue.js';
import type { Deferred } from './deferred.js';
import { type Ending, settle } from './ending.js';
import type { Collector } from './output/collector.js';
import type { Settings } from './settings.js';

const FEWEST_EPOCHS = 6;
const MOST_BYTES = 32 << 20;
/** About what an epoch takes by itself. */
const EPOCH_BYTES = 1024;

/** The epochs that have been cut and not yet handed over. Their number and size are what bounds the job's memory. */
export class InFlight {
  /** The opposite of `hasRoom` as of the last `add` or `retire`, which is cheap enough to ask for each record. */
  wasFull = false;
  readonly #epochs = new Queue<{ readonly byteCount: number; readonly retired: Deferred | undefined }>();
  readonly #mostEpochs: number;
  #byteCount = 0;
  /** What has been sent since there was last room. */
  #overdraftBytes = 0;

  constructor(
    private readonly settings: Settings,
    private readonly collector: Collector,
  ) {
    this.#mostEpochs = Math.max(FEWEST_EPOCHS, 2 * settings.parallelism);
  }

  get isEmpty(): boolean {
    return this.#epochs.length === 0;
  }

  get hasRoom(): boolean {
    return this.#epochs.length < this.#mostEpochs && this.#byteCount < MOST_BYTES && !this.collector.fullOutput;
  }

  get isOverdrawn(): boolean {
    return this.#overdraftBytes > this.settings.maxUnawaitedBytes;
  }

  /** `byteCount` is the size of the epoch's written records. */
  add(byteCount: number, retired: Deferred | undefined): void {
    this.#overdraftBytes = this.hasRoom ? 0 : this.#overdraftBytes + byteCount + EPOCH_BYTES;
    this.#epochs.push({ byteCount, retired });
    this.#byteCount += byteCount;
    this.wasFull = !this.hasRoom;
  }

  /** Hands over the epochs that all workers have finished. Returns whether there were any. */
  retire(): boolean {
    const countBefore = this.#epochs.length;
    while (this.collector.retire()) {
      const epoch = this.#epochs.shift();
      this.#byteCount -= epoch?.byteCount ?? 0;
      epoch?.retired?.resolve();
    }
    this.wasFull = !this.hasRoom;
    return this.#epochs.length < countBefore;
  }

  close(ending: Ending): void {
    for (let epoch = this.#epochs.shift(); epoch; epoch = this.#epochs.shift()) settle(epoch.retired, ending);
  }
}
