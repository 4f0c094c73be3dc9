/* Says what a run has lost, what became of it, and what would have kept it. */

import type { Run } from '../../api/run.js';
import { latePort } from '../../operators/operator.js';
import { portsInUse } from '../../plan/demand.js';
import { nodesOfKind } from '../../plan/topology.js';
import {
  boundSetting,
  boundThatKeepsAllMs,
  canBeComplete,
  isLateAdvice,
} from '../../runtime/coordinator/late-advice.js';
import type { Stats } from '../../runtime/coordinator/stats.js';
import { sum } from '../../runtime/counts.js';
import { isFlagJob, setting } from '../../setting-names.js';
import { earlierCountOf } from './run-recording.js';
import type { Verdict } from './sections.js';
import { countText, shareText } from './words.js';

/** What only the command line knows of a run. */
export interface Command {
  /** The paths of `--late` and `--rejected`. */
  readonly late: string | undefined;
  readonly rejected: string | undefined;
  readonly warnings: readonly string[];
}

const wereText = (count: number): string => (count === 1 ? 'was' : 'were');

/** Those that `late` leaves out: what the job has made, and what an operator on another branch has counted already. */
function lateInJobOf({ late, operators }: Stats): number {
  return Math.max(0, sum(operators.map((operator) => operator.late)) - late);
}

function headlineOf(stats: Stats, hasWarnings: boolean): string {
  const { read, late, rejected, rejectedDerived } = stats;
  const clausesOf = (counts: Record<string, number>, whole?: number): string =>
    Object.entries(counts)
      .filter(([, count]) => count > 0)
      .map(([fate, count]) => {
        const share = whole === undefined ? '' : ` (${shareText(count, whole)})`;
        return `${countText(count)} ${wereText(count)} ${fate}${share}`;
      })
      .join(' and ');
  const ofInput = clausesOf({ late, rejected }, read);
  const inJob = clausesOf({ late: lateInJobOf(stats), rejected: rejectedDerived });
  const sentences = [
    ofInput && `Of ${countText(read, 'record')}, ${ofInput}.`,
    inJob && `Of the records that the job made or passed on, ${inJob}.`,
  ];
  if (ofInput || inJob) return sentences.filter(Boolean).join(' ');
  if (read === 0) return 'The input had no records.';
  const counts = `${countText(read, 'record')} read, none late and none rejected`;
  return hasWarnings ? `${counts}, but the run gave a warning.` : `Nothing was lost: ${counts}.`;
}

/** The command line drops an output named `late`, unless it has a file for it. */
function fateOfLateText(run: Run<unknown>, { late: file }: Command): string {
  const { plan, collector } = run.coordinator;
  const areRead = plan.nodes.flatMap((_, id) =>
    collector.reports
      .flatMap(({ nodes }) => nodes[id]?.late.flatMap((count, input) => (count > 0 ? input : [])) ?? [])
      .map((input) => portsInUse(plan, id).includes(latePort(input))),
  );
  const hasOutput = nodesOfKind(plan, 'output').some(([, { name }]) => name === 'late');
  if (hasOutput ? file === undefined : !areRead.includes(true)) {
    const first = !(isFlagJob() || hasOutput)
      ? 'return lateRecords (of a join, lateLeft and lateRight) as the output "late", and '
      : '';
    return `What was late is in no result, and nothing kept it. To keep it, ${first}add --late FILE.`;
  }
  const keeper = hasOutput ? `${file} has` : 'the job reads';
  return areRead.includes(false)
    ? `What was late is in no result, and ${keeper} only a part of it. Nothing kept the rest.`
    : `What was late is in no result, but ${keeper} it.`;
}

function cureText(run: Run<unknown>): string {
  const { plan, collector } = run.coordinator;
  const boundMs = boundThatKeepsAllMs(plan, collector.reports);
  const waiting =
    boundMs === undefined
      ? 'A watermark that waits longer, or allowed lateness, makes fewer records late.'
      : `With ${boundSetting(boundMs)}, no record would have been late.`;
  return canBeComplete(plan)
    ? `${waiting} If the input is all there, ${setting('--complete')} makes nothing late, whatever its order.`
    : waiting;
}

function fateOfRejectedText({ rejected: file }: Command): string {
  return file === undefined
    ? 'Nothing kept what was rejected. To have each record with its line and the reason, add --rejected FILE.'
    : `${file} has each rejected record, with the reason.`;
}

export function verdictOf(run: Run<unknown>, command: Command): Verdict {
  const stats = run.stats();
  const hasLate = stats.late + lateInJobOf(stats) > 0;
  const hasRejected = stats.rejected + stats.rejectedDerived > 0;
  const earlierCount = earlierCountOf(run);
  const details: string[] = [];
  if (hasLate) details.push(fateOfLateText(run, command), cureText(run));
  if (hasRejected) details.push(fateOfRejectedText(command));
  // The page says more of late records than the warning does.
  const warnings = command.warnings.filter((warning) => !isLateAdvice(warning));
  details.push(...warnings.map((warning) => `Warning: ${warning}`));
  if (earlierCount > 0) {
    details.push(
      `The counts above include ${countText(earlierCount, 'record')} from before the checkpoint. All else on this page leaves those out.`,
    );
  }
  return {
    hasLosses: hasLate || hasRejected || warnings.length > 0,
    headline: headlineOf(stats, warnings.length > 0),
    details,
  };
}
