import { type Command, Option } from 'commander';
import { STANDARD_INPUT } from '../connectors/locations.js';
import { isAboutTextCells } from '../formats/detection/text-cells.js';
import { type Profile, percentText } from '../lab/profile/profile.js';
import { formatDuration, nonNegativeDuration } from '../time/duration.js';
import { attend } from './attend.js';
import { checkPaths, Destination } from './destination.js';
import { ExitStatus } from './exit-status.js';
import type { JobFlags } from './flag-jobs/flag-job.js';
import { addOptions, JOB_OPTIONS, PARALLELISM_OPTION, parsed, REPORT_OPTION } from './flags.js';
import { KAFKA_CONNECTION_OPTIONS } from './kafka.js';
import { showNotices } from './notices.js';
import { copyOutput, groupDigits, printJsonLines, rejectionWarner } from './printers.js';
import { tableOf } from './table.js';

interface ProfileFlags extends JobFlags {
  readonly bounds?: number[];
  readonly parallelism?: number;
  readonly json?: boolean;
  readonly report?: string;
}

export function addProfileCommand(program: Command): void {
  const command = program
    .command('profile')
    .description('Choose --out-of-orderness from the data: how many records each bound would make late.')
    .argument('[inputs...]', 'as for run')
    .addHelpText('after', '\nExample:\n  tidemark profile events.csv --time sent --window 1s --bounds 0,100ms,1s')
    .action(profile);
  addOptions(command, [
    ...JOB_OPTIONS,
    ...KAFKA_CONNECTION_OPTIONS,
    parsed('--bounds <durations>', 'the bounds to try; default a ladder of round ones', (text, name) =>
      text.split(',').map((each) => nonNegativeDuration(each.trim(), `Each of ${name}`)),
    ),
    PARALLELISM_OPTION,
    new Option('--json', 'a JSON line for each bound, in place of the table'),
    REPORT_OPTION,
  ]);
}

async function profile(inputs: string[], { bounds, parallelism, json, report, ...flags }: ProfileFlags): Promise<void> {
  const { startProfile } = await import('./flag-jobs/profile-job.js');
  const locations = inputs.length > 0 ? inputs : [STANDARD_INPUT];
  await checkPaths({ '--report': report }, locations);
  const { run, finish } = await startProfile(locations, flags, bounds, { parallelism });
  // The profile's own functions read no cells.
  showNotices(run, isAboutTextCells);
  const { rejected } = await attend(run, [
    copyOutput(run.rejected, rejectionWarner(), new Destination(undefined, process.stderr)),
  ]);
  const found = await finish();
  const rows = found.outcomes.map(({ outOfOrderness, late }) => [
    formatDuration(outOfOrderness),
    groupDigits(late),
    percentText(late, found.recordCount),
  ]);
  if (json) console.error(found.summary);
  process.stdout.write(
    json
      ? printJsonLines([...found.outcomes])
      : `${tableOf(['out-of-orderness', 'late', 'share'], rows)}\n${found.summary}\n`,
  );
  if (report) await writeCurve(report, locations.join(', '), found);
  if (rejected === 0) return;
  console.error(`${groupDigits(rejected)} rejected records are not counted.`);
  process.exitCode = ExitStatus.RejectedInput;
}

async function writeCurve(
  path: string,
  title: string,
  { curve, summary, recordCount, recommendedMs }: Profile,
): Promise<void> {
  const { pageOf } = await import('../lab/report/html.js');
  const points = curve.map(({ outOfOrderness, late }) => ({
    bound: formatDuration(outOfOrderness),
    late,
    isRecommended: outOfOrderness === recommendedMs,
  }));
  await Destination.writeFile(path, pageOf([{ kind: 'curve', title, summary, recordCount, points }]));
}
