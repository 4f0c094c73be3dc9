/*
 * Warnings on their way from wherever they are noticed to the run that emits them. Many workers may notice the same
 * thing, each with an example of its own, so a notice has a topic, and the run warns once for each.
 */

export interface Notice {
  readonly topic: string;
  readonly text: string;
  /**
   * Makes it a sighting, such as of the currency of a column. That is no cause for a warning until its topic has been
   * seen with another variant. The two then take the place of `VARIANTS` in the text.
   */
  readonly variant?: string;
}

export const VARIANTS = '{{variants}}';

export type Warn = (notice: Notice) => void;

export const ignoreNotice: Warn = () => {};

/** Passes on only the first notice of each topic and variant. */
export function withoutRepeats(warn: Warn): Warn {
  const variantsByTopic = new Map<string, Set<string | undefined>>();
  return (notice) => {
    const variants = variantsByTopic.get(notice.topic) ?? new Set();
    if (variants.has(notice.variant)) return;
    variantsByTopic.set(notice.topic, variants.add(notice.variant));
    warn(notice);
  };
}
