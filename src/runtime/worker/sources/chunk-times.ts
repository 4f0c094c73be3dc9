import { type Ordinals, ROOT_WIDTH } from '../../../data/ordinals.js';
import { isImplausible, mayBeImplausible } from '../../../formats/detection/time-doubts.js';
import { withKernels } from '../../../kernels/kernels.js';
import { isBehind } from '../../../kernels/window-rules.js';
import type { Arena } from '../../../transport/buffer-pool.js';
import type { Admission } from '../../protocol.js';

/** The event times of a chunk's rows. */
export class ChunkTimes {
  readonly largestMs: number;
  readonly #smallestMs: number;
  /** The furthest that any is behind one before it in the chunk. */
  readonly #disorderMs: number;

  /** Rows without a time have NaN. `lagMs` is how far their split's watermark trails its largest time. */
  constructor(
    readonly times: Float64Array,
    readonly lagMs: number,
  ) {
    [this.#smallestMs, this.largestMs, this.#disorderMs] = withKernels((kernels) => {
      const survey = kernels.reserve(3 * 8);
      kernels.run.surveyTimes(kernels.put(times), times.length, survey);
      return [...kernels.float64(survey, 3)];
    });
  }

  /** The first row whose time is implausible for an epoch number, or −1. */
  get implausibleRow(): number {
    return mayBeImplausible(this.#smallestMs, this.largestMs) ? this.times.findIndex(isImplausible) : -1;
  }

  watermarkAfter({ largestTimeBeforeMs }: Admission): number {
    return Math.max(largestTimeBeforeMs, this.largestMs) - this.lagMs;
  }

  /** Whether the watermark could bear on any row. `restoredWatermarkMs` is as in `AdmissionRules`. */
  hasBehind({ largestTimeBeforeMs }: Admission, restoredWatermarkMs: number): boolean {
    const watermarkMs = Math.max(restoredWatermarkMs, largestTimeBeforeMs - this.lagMs);
    return isBehind(this.#smallestMs, watermarkMs) || isBehind(-this.#disorderMs, -this.lagMs);
  }

  /**
   * The watermark that each row meets, with one more for after the last, and the rows' ordinals. Sorting the rows of files
   * by these takes each next one from the file with the lowest watermark.
   */
  place(starts: Int32Array, admission: Admission, arena: Arena): { watermarks: Float64Array; ordinals: Ordinals } {
    const { largestTimeBeforeMs, arrival = Number.NaN, base } = admission;
    const count = starts.length;
    const [watermarks, parts] = [arena.float64(count + 1), arena.float64(count * ROOT_WIDTH)];
    withKernels((kernels) => {
      const [watermarksAt, partsAt] = [kernels.reserve(watermarks.byteLength), kernels.reserve(parts.byteLength)];
      const [timesAt, startsAt] = [kernels.put(this.times), kernels.put(starts)];
      kernels.run.fillOrdinals(
        timesAt,
        startsAt,
        count,
        largestTimeBeforeMs,
        this.lagMs,
        arrival,
        base,
        watermarksAt,
        partsAt,
      );
      watermarks.set(kernels.float64(watermarksAt, watermarks.length));
      parts.set(kernels.float64(partsAt, parts.length));
    });
    return { watermarks, ordinals: { count, width: ROOT_WIDTH, parts } };
  }
}
