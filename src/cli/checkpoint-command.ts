/* `tidemark checkpoint`: shows what a checkpoint folder holds. */

import type { Command } from 'commander';
import { stringifyJson } from '../formats/json/text.js';
import { displayTime } from '../formats/text-lines.js';
import { type CheckpointSummary, type InputSummary, summarizeCheckpoint } from '../runtime/checkpoint/summary.js';
import { formatDuration } from '../time/duration.js';
import { groupDigits } from './printers.js';
import { say } from './status-area.js';
import { printable, tableOf } from './table.js';

export function addCheckpointCommand(program: Command): void {
  program
    .command('checkpoint')
    .description('Show the checkpoint that a run would go on from: its age, its state, and how far it has read.')
    .argument('<folder>', 'the --checkpoint-dir of a run, which may still be going')
    .option('--json', 'print one JSON object')
    .addHelpText('after', '\nExample:\n  tidemark checkpoint state')
    .action(async (folder: string, { json }: { json?: boolean }) => {
      const summary = await summarizeCheckpoint(folder, (message) => say(`Warning: ${message}`));
      const ageMs = Math.max(0, Date.now() - summary.takenAtMs);
      process.stdout.write(json ? `${stringifyJson({ ...summary, ageMs })}\n` : textOf(summary, ageMs));
    });
}

function textOf(summary: CheckpointSummary, ageMs: number): string {
  const { path, format, takenAtMs, isFinished, counts, operators, inputs, outputs } = summary;
  const age = ageMs < 1000 ? 'less than 1s' : formatDuration(ageMs - (ageMs % 1000));
  const head = [
    `${printable(path)}: format ${format}, taken ${age} ago (${displayTime(takenAtMs)})`,
    `The job has ${isFinished ? '' : 'not '}finished. So far: ${(['read', 'late', 'rejected', 'results'] as const).map((name) => `${groupDigits(counts[name])} ${name}`).join(', ')}.`,
  ];
  const table = (header: readonly string[], rows: readonly string[][]): string[] =>
    rows.length > 0 ? [tableOf(header, rows)] : [];
  return [
    `${head.join('\n')}\n`,
    ...table(
      ['operator', 'kind', 'keys', 'size in bytes', 'watermark'],
      operators.map(({ name, kind, keys, bytes, watermark }) => [
        name,
        kind,
        groupDigits(keys),
        groupDigits(bytes),
        watermarkText(watermark),
      ]),
    ),
    ...table(
      ['input', 'place'],
      inputs.map((input) => [input.name, placeText(input)]),
    ),
    ...table(
      ['output', 'last batch id', 'results that may not be stored yet'],
      outputs.map(({ name, lastId, pending }) => [name, groupDigits(lastId), groupDigits(pending)]),
    ),
  ].join('\n');
}

function watermarkText(watermarkMs: number): string {
  return Number.isFinite(watermarkMs) ? displayTime(watermarkMs) : watermarkMs > 0 ? 'end' : 'none';
}

function placeText({ records, lines, bytes, position, hasEnded }: InputSummary): string {
  const counts = Object.entries({ records, lines, bytes }).flatMap(([unit, count]) =>
    count === undefined ? [] : `${groupDigits(count)} ${unit}`,
  );
  return [
    ...counts,
    ...(position === undefined ? [] : [`position ${stringifyJson(position)}`]),
    ...(hasEnded ? ['ended'] : []),
  ].join(', ');
}
