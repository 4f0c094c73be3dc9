import { UsageError } from '../errors.js';
import type { AssignerSpec } from '../operators/windows/spec.js';
import { type Duration, parseDuration, positiveDuration } from '../time/duration.js';

/** Decides which windows a record belongs to. Made by `tumbling` and its kin. */
export interface WindowAssigner {
  /** @internal */
  readonly spec: AssignerSpec;
}

export interface WindowOptions {
  /** Moves the windows' bounds, which otherwise are multiples of the slide since 1970 UTC. */
  readonly offset?: Duration | undefined;
}

function regular(sizeMs: number, slideMs: number, { offset = 0 }: WindowOptions): WindowAssigner {
  const offsetMs = parseDuration(offset, "A window's offset");
  if (Math.abs(offsetMs) >= slideMs) {
    throw new UsageError(
      `A window's offset must be shorter than the ${slideMs} ms between the starts of windows, but it is ${offset}.`,
    );
  }
  return { spec: { type: 'regular', sizeMs, slideMs, offsetMs } };
}

/** Windows of one size, each starting where the last ends. */
export function tumbling(size: Duration, options: WindowOptions = {}): WindowAssigner {
  const sizeMs = positiveDuration(size, "A window's size");
  return regular(sizeMs, sizeMs, options);
}
