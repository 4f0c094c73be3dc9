/* The settings at the top of a script. */

import { resolve } from 'node:path';
import { isKafka } from '../connectors/kafka/address.js';
import { requireCount } from '../errors.js';
import { type Duration, positiveDuration } from '../time/duration.js';
import type { Source } from './pipeline.js';
import { type Properties, refusal } from './syntax.js';

const CHECKPOINT_INTERVAL = '10s';

export interface ClusterOptions {
  readonly output?: string | undefined;
  readonly parallelism?: number | undefined;
  readonly checkpointDir?: string | undefined;
  readonly checkpointInterval?: Duration | undefined;
}

export interface Checkpoints {
  /** Without one, the cluster must have a place for them. */
  readonly url: string | undefined;
  readonly intervalMs: number;
}

/** Whether the script ends in a SELECT, whose results the SQL client prints. */
export function isSelected(output: string | undefined): output is '-' | undefined {
  return output === undefined || output === '-';
}

export function isFolder(output: string | undefined): output is string {
  return !isSelected(output) && !isKafka(output);
}

/**
 * With nowhere to keep its checkpoints, Flink has them in memory, and fails a job whose state passes 5 MB. So a script takes
 * none unless it is asked to, or must: the files of a job that never ends appear only at checkpoints.
 */
export function checkpointsOf(
  sources: readonly Source[],
  { output, checkpointDir, checkpointInterval }: ClusterOptions,
): Checkpoints | undefined {
  const isEndless = sources.some(({ origin: { kafka } }) => kafka && !kafka.reveal().stopAtEnd);
  if ((checkpointDir ?? checkpointInterval) === undefined && !(isEndless && isFolder(output))) return undefined;
  // Readers of a folder, Flink among them, pass over names that start with an underscore.
  const folder = checkpointDir ?? (isFolder(output) ? `${output.replace(/\/+$/, '')}/_checkpoints` : undefined);
  return {
    url: folder === undefined ? undefined : folderUrl(folder),
    intervalMs: positiveDuration(checkpointInterval ?? CHECKPOINT_INTERVAL, 'The checkpoint interval'),
  };
}

export function settingsOf(
  sources: readonly Source[],
  { parallelism }: ClusterOptions,
  checkpoints: Checkpoints | undefined,
): Properties {
  const channels = sources.map(({ timing }) => timing.channel);
  const shared = (what: string, durationsMs: readonly (number | undefined)[]): string | undefined => {
    if (new Set(durationsMs).size === 1) return durationsMs[0] === undefined ? undefined : `${durationsMs[0]} ms`;
    throw refusal(`sources that differ in ${what}`, 'a script has one such setting. Give them the same');
  };
  const ticksMs = channels.map(({ ticks }) => ('everyMs' in ticks ? ticks.everyMs : undefined));
  const idlenessesMs = channels.map(({ idlenessMs }) => idlenessMs);
  return {
    'parallelism.default': parallelism === undefined ? undefined : `${requireCount(parallelism, 'The parallelism')}`,
    'pipeline.auto-watermark-interval': shared('their ticks', ticksMs),
    'table.exec.source.idle-timeout': shared('idleness', idlenessesMs),
    'execution.checkpointing.dir': checkpoints?.url,
    'execution.checkpointing.interval': checkpoints && `${checkpoints.intervalMs} ms`,
  };
}

/** Flink takes a URL's path as it is, with no percent-encoding. */
export function folderUrl(folder: string): string {
  if (!/^[a-z][a-z\d]*:\/\//i.test(folder)) return `file://${resolve(folder)}`;
  if (!/:\/\/[^/]*:.*@|\?/.test(folder)) return folder;
  throw refusal('a URL with credentials or parameters', 'a script holds no secret. Set those on the cluster');
}
