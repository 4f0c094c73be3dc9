/* Only days, weeks and months follow --time-zone. This tells the user when other windows do not start on the local hour. */

import { DAY_MS, formatDuration } from '../../time/duration.js';
import { offsetMsAt } from '../../time/zone.js';
import { assignerOf, type JobFlags } from './flag-job.js';

const SEASONS = [
  ['January', 0],
  ['July', 6],
] as const;

export function localWindowsWarning(flags: JobFlags): string | undefined {
  const { timeZone, offset } = flags;
  const { spec } = assignerOf(flags);
  if (timeZone === undefined || offset !== undefined || spec.type !== 'regular') return undefined;
  const { slideMs } = spec;
  // Windows of 7 minutes start at other times each day, in any zone.
  if (DAY_MS % slideMs !== 0 && slideMs % DAY_MS !== 0) return undefined;
  const year = new Date().getUTCFullYear();
  const periodMs = Math.min(slideMs, DAY_MS);
  const offsets = SEASONS.map(([, month]) =>
    formatDuration((((0 - offsetMsAt(timeZone, Date.UTC(year, month))) % periodMs) + periodMs) % periodMs),
  );
  if (offsets.every((each) => each === '0')) return undefined;
  if (spec.sizeMs === DAY_MS && slideMs === DAY_MS)
    return `Windows of 24h start at midnight in UTC, whatever --time-zone says. For the days of ${timeZone}, use --window day.`;
  const cure =
    offsets[0] === offsets[1]
      ? `--offset ${offsets[0]}`
      : SEASONS.map(([month], season) => `--offset ${offsets[season]} for times in ${month}`).join(', or ');
  return `Windows that start every ${formatDuration(slideMs)} are counted from midnight in UTC, whatever --time-zone says. To count from midnight in ${timeZone}, add ${cure}.`;
}
