import { isSavedLog } from '../../../connectors/follow/saved-log.js';
import { UsageError } from '../../../errors.js';
import type { Plan } from '../../../plan/plan.js';
import { START_OF_TIME } from '../../../time/marks.js';
import { type Inheritance, inheritancesOf } from '../../checkpoint/changes/inheritance.js';
import { changedTextsOf, resultFieldsOf } from '../../checkpoint/changes/outputs.js';
import { dropAdviceOf, requireFit, warnOfTwins } from '../../checkpoint/changes/verdict.js';
import { type Checkpoint, hasFinished, type SavedSplit, splitIdsOf } from '../../checkpoint/checkpoint.js';
import { CheckpointFolder } from '../../checkpoint/folder.js';
import { type Outline, outlineOf } from '../../checkpoint/outline.js';
import { stampFiles } from '../../checkpoint/stamps.js';
import { serializeState } from '../../checkpoint/values/writer.js';
import type { CheckpointSetup } from '../../protocol.js';
import { ByteSplit } from '../input/byte-split.js';
import { PushedSplit } from '../input/pushed-split.js';
import type { Split } from '../input/split.js';
import type { CheckpointSettings } from '../settings.js';
import type { Warnings } from '../warnings.js';
import type { WorkerGroup } from '../worker-group.js';

const idsOf = (splits: readonly (Split | SavedSplit)[]): string[] =>
  splitIdsOf(splits.map(({ source, name }) => ({ name: `${source} ${name}` })));

/** Whether what the split has given is gone for good, as with a pipe or a socket. */
export function isUnrepeatable(split: Split): split is ByteSplit {
  return split instanceof ByteSplit && split.isLive && !split.input.positionAt;
}

/** The start of a run that has a checkpoint folder: it finds the last checkpoint, checks it, and puts the splits there. */
export class Resumption {
  /** By node. It is empty in a run that begins anew. */
  readonly inheritances: readonly Inheritance[] = [];
  /** The splits of the sources that go on, with the ids that those have now. */
  readonly #savedSplits: readonly SavedSplit[] = [];
  /** Of the input files, by name. */
  #stamps = new Map<string, string>();

  static async open(
    plan: Plan,
    settings: CheckpointSettings,
    workers: WorkerGroup,
    warnings: Warnings,
  ): Promise<Resumption> {
    const folder = await CheckpointFolder.open(settings.directory);
    try {
      const checkpoint = await folder.load(workers.readerOf(folder), warnings.add);
      return new Resumption(settings, folder, outlineOf(plan), checkpoint, warnings);
    } catch (error) {
      await folder.close();
      throw error;
    }
  }

  private constructor(
    readonly settings: CheckpointSettings,
    readonly folder: CheckpointFolder,
    readonly job: Outline,
    readonly checkpoint: Checkpoint | undefined,
    private readonly warnings: Warnings,
  ) {
    warnOfTwins(job, warnings.add);
    if (!checkpoint) return;
    const matching = requireFit(checkpoint, job, { ...settings, warn: warnings.add });
    this.inheritances = inheritancesOf(checkpoint, matching, folder.directory);
    this.#savedSplits = checkpoint.splits.flatMap((split) => {
      const source = matching.presentIdOf(split.source);
      return source === undefined ? [] : { ...split, source };
    });
  }

  get isFinished(): boolean {
    return this.checkpoint !== undefined && hasFinished(this.checkpoint);
  }

  get workerSetup(): CheckpointSetup {
    const { path: directory, filePrefix } = this.folder;
    return { directory, filePrefix, inheritances: serializeState(this.inheritances, "the job's state") };
  }

  /** Whether the source has no place in a checkpoint to go on from. */
  isNew(source: number): boolean {
    return this.inheritances[source]?.generators === undefined;
  }

  savedSplitsOf(source: number): SavedSplit[] {
    return this.#savedSplits.filter((split) => split.source === source);
  }

  stampOf(split: Split): string | undefined {
    return split instanceof ByteSplit ? (split.input.stamp ?? this.#stamps.get(split.name)) : undefined;
  }

  async restoreSplits(splits: readonly Split[]): Promise<void> {
    const { folder } = this;
    this.#stamps = await stampFiles(splits.filter(({ isLive }) => !isLive).map(({ name }) => name));
    for (const split of splits)
      if (split instanceof PushedSplit)
        split.shared.ceilingMs = this.inheritances[split.source]?.restoredWatermarkMs ?? START_OF_TIME;
    this.#restore(
      splits.filter(({ source }) => !this.isNew(source)),
      this.#savedSplits,
    );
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
  async accept(): Promise<void> {
    const { checkpoint, settings, isFinished } = this;
    if (checkpoint) {
      const changedTexts = changedTextsOf(checkpoint.job, this.job);
      await settings.files?.restore({
        files: checkpoint.files,
        dropState: settings.dropState,
        isFinished,
        changedTexts,
        resultFields: resultFieldsOf(this.job),
      });
    }
    await this.folder.accept();
  }

  #restore(splits: readonly Split[], all: readonly SavedSplit[]): void {
    const unmatched = new Map(idsOf(all).map((id, index) => [id, all[index]]));
    const matches = idsOf(splits).map((id, index) => {
      const [split, saved] = [splits[index], unmatched.get(id)];
      unmatched.delete(id);
      if (!saved && !split.isLive) throw this.#changed(split.name, 'is new');
      return { split, saved };
    });
    for (const gone of unmatched.values()) {
      // A followed log whose files have all gone is forgotten.
      if (gone.hasEnded && isSavedLog(gone.position)) continue;
      // Without an open split, nothing would tell the operators that the source has ended.
      const mayGo =
        gone.hasEnded || matches.some(({ split, saved }) => split.source === gone.source && !saved?.hasEnded);
      if (!(mayGo && this.settings.dropState.includes(gone.name))) throw this.#changed(gone.name, 'has gone', mayGo);
    }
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

  #changed(name: string, how: string, mayBeDropped = false): UsageError {
    const other = mayBeDropped ? `go on without it: ${dropAdviceOf([name])}` : 'choose another folder to start anew';
    return new UsageError(
      `The input ${name} ${how} since the checkpoint in ${this.folder.directory} was taken. Put the input back as it was, or ${other}.`,
    );
  }
}
