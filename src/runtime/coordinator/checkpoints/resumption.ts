import { positionKeyOf } from '../../../connectors/byte-input.js';
import { UsageError } from '../../../errors.js';
import type { Plan } from '../../../plan/plan.js';
import { type Checkpoint, type SavedSplit, splitIdsOf } from '../../checkpoint/checkpoint.js';
import { CheckpointFolder } from '../../checkpoint/folder.js';
import { requireSameJob, stampFiles } from '../../checkpoint/identity.js';
import { ByteSplit } from '../input/byte-split.js';
import type { Split } from '../input/split.js';
import type { CheckpointSettings } from '../settings.js';
import type { Warnings } from '../warnings.js';

const idsOf = (splits: readonly (Split | SavedSplit)[]): string[] =>
  splitIdsOf(splits.map(({ source, name }) => ({ name: `${source} ${name}` })));

/** Whether what the split has given is gone for good, as with a pipe or a socket. */
export function isUnrepeatable(split: Split): split is ByteSplit {
  return split instanceof ByteSplit && split.isLive && !split.input.positionAt;
}

/** The start of a run that has a checkpoint folder: it finds the last checkpoint, checks it, and puts the splits there. */
export class Resumption {
  /** Of the input files, by name. */
  #stamps = new Map<string, string>();

  static async open(plan: Plan, settings: CheckpointSettings, warnings: Warnings): Promise<Resumption> {
    const folder = await CheckpointFolder.open(settings.directory);
    try {
      const checkpoint = await folder.load(warnings.add);
      if (checkpoint) requireSameJob(plan, checkpoint.job, folder.directory);
      return new Resumption(settings, folder, checkpoint, warnings);
    } catch (error) {
      await folder.unlock();
      throw error;
    }
  }

  private constructor(
    readonly settings: CheckpointSettings,
    readonly folder: CheckpointFolder,
    readonly checkpoint: Checkpoint | undefined,
    private readonly warnings: Warnings,
  ) {}

  get isFinished(): boolean {
    return this.checkpoint?.splits.every(({ hasEnded }) => hasEnded) ?? false;
  }

  positionsOf(source: number): Map<string, number> {
    const own = this.checkpoint?.splits.filter((split) => split.source === source) ?? [];
    return new Map(
      own.flatMap(({ name, stamp, position }) =>
        typeof position === 'number' ? [[positionKeyOf(name, stamp), position]] : [],
      ),
    );
  }

  stampOf(split: Split): string | undefined {
    return split instanceof ByteSplit ? (split.input.stamp ?? this.#stamps.get(split.name)) : undefined;
  }

  async restoreSplits(splits: readonly Split[]): Promise<void> {
    const { checkpoint, folder } = this;
    this.#stamps = await stampFiles(splits.filter(({ isLive }) => !isLive).map(({ name }) => name));
    if (checkpoint) this.#restore(splits, checkpoint.splits);
    if (this.isFinished)
      this.warnings.add(
        `The job in ${folder.directory} has finished, so nothing is read. To run it anew, remove that folder.`,
      );
    for (const { name } of splits.filter((split) => !split.hasEnded && isUnrepeatable(split)))
      this.warnings.addOfInput(
        `${name} cannot be read again, so a crash loses what it has sent since the last checkpoint.`,
      );
  }

  /** Call last, when nothing else can refuse the checkpoint, because it cuts the output files back. */
  async restoreFiles(): Promise<void> {
    if (this.checkpoint) await this.settings.files?.restore(this.checkpoint.files, this.isFinished);
  }

  #restore(splits: readonly Split[], all: readonly SavedSplit[]): void {
    const unmatched = new Map(idsOf(all).map((id, index) => [id, all[index]]));
    const matches = idsOf(splits).map((id, index) => {
      const [split, saved] = [splits[index], unmatched.get(id)];
      unmatched.delete(id);
      if (!saved && !split.isLive) throw this.#changed(split.name, 'is new');
      return { split, saved };
    });
    for (const { name } of unmatched.values()) throw this.#changed(name, 'has gone');
    for (const { split, saved } of matches) {
      if (saved && saved.stamp !== this.stampOf(split))
        throw this.#changed(
          split.name,
          split.isLive ? 'has been made anew, or is that of another cluster,' : 'has changed',
        );
      const hasEnded = (): boolean => all.every((each) => each.source !== split.source || each.hasEnded);
      split.restore(saved ?? { ...split.save(), hasEnded: hasEnded() });
    }
  }

  #changed(name: string, how: string): UsageError {
    return new UsageError(
      `The input ${name} ${how} since the checkpoint in ${this.folder.directory} was taken. Put the input back as it was, or choose another folder to start anew.`,
    );
  }
}
