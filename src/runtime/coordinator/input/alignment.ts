import type { Plan } from '../../../plan/plan.js';
import { END_OF_TIME, START_OF_TIME } from '../../../time/marks.js';
import type { AlignmentSpec } from '../../../time/strategy.js';
import type { Report } from '../../protocol.js';
import { channelsOfSource } from './channels.js';
import type { Split } from './split.js';

interface Group {
  readonly members: { readonly split: Split; readonly spec: AlignmentSpec }[];
  nextUpdateMs: number;
  /** The lowest watermark of the members that count, and of those among them that are live. */
  lowestMs: number;
  lowestLiveMs: number;
  /** Whether those have changed since they were last taken. */
  isStale: boolean;
}

/**
 * Pauses the splits whose watermarks run too far ahead of their group's lowest. It only slows reading, and changes no
 * watermark. The slowest split is never paused, and one that is idle, ended or yet to speak holds nobody back.
 */
export class Alignment {
  readonly #groups = new Map<string, Group>();

  constructor(
    private readonly plan: Plan,
    splits: readonly Split[],
  ) {
    for (const split of splits) this.add(split);
  }

  add(split: Split): void {
    const node = this.plan.nodes[split.source];
    const spec = node.kind === 'source' ? node.timing?.alignment : undefined;
    if (!spec) return;
    const group = this.#groups.get(spec.group) ?? {
      members: [],
      nextUpdateMs: START_OF_TIME,
      lowestMs: END_OF_TIME,
      lowestLiveMs: END_OF_TIME,
      isStale: false,
    };
    group.members.push({ split, spec });
    this.#groups.set(spec.group, group);
  }

  /** When a group is next due to take its lowest watermark anew. */
  get nextClockMs(): number {
    return Math.min(
      ...[...this.#groups.values()].map(({ isStale, nextUpdateMs }) => (isStale ? nextUpdateMs : END_OF_TIME)),
    );
  }

  update(report: Report, nowMs: number): void {
    for (const group of this.#groups.values()) {
      const members = group.members.map((member) => ({
        ...member,
        ...channelsOfSource(this.plan, report, member.split.source)?.[member.split.index],
      }));
      const lowest = (among: typeof members): number =>
        among.reduce(
          (lowestMs, { status, watermarkMs = START_OF_TIME }) =>
            status === 'active' && watermarkMs > START_OF_TIME ? Math.min(lowestMs, watermarkMs) : lowestMs,
          END_OF_TIME,
        );
      const live = members.filter(({ split }) => split.isLive);
      const files = members.filter(({ split }) => !split.isLive);
      const [lowestMs, lowestLiveMs] = [lowest(members), lowest(live)];
      group.isStale = lowestMs !== group.lowestMs || lowestLiveMs !== group.lowestLiveMs;
      if (group.isStale && nowMs >= group.nextUpdateMs) {
        const intervalMs = Math.min(...members.map(({ spec }) => spec.updateIntervalMs));
        Object.assign(group, { lowestMs, lowestLiveMs, isStale: false, nextUpdateMs: nowMs + intervalMs });
      }
      // Between updates the lowest that was taken may be out of date, and must not pause the split that is lowest now.
      const pauseAhead = (among: typeof members, takenMs: number, presentMs: number): void => {
        for (const { split, spec, watermarkMs = START_OF_TIME } of among)
          split.setPaused(!split.hasEnded && watermarkMs > Math.max(takenMs + spec.maxDriftMs, presentMs));
      };
      // Files are already read in step with each other, so only a live split can make one wait.
      pauseAhead(files, group.lowestLiveMs, lowestLiveMs);
      // A paused file stops the other files too, so a live split that waited for one of those would wait for itself.
      if (files.some(({ split }) => split.resumed)) pauseAhead(live, group.lowestLiveMs, lowestLiveMs);
      else pauseAhead(live, group.lowestMs, lowestMs);
    }
  }
}
