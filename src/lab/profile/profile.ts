import { formatDuration, roundUpDuration } from '../../time/duration.js';
import { type TallyMemory, totalsOf } from './tally.js';

const SECOND_MS = 1000;
const LADDER_MS = [
  0,
  10,
  20,
  50,
  100,
  200,
  500,
  ...[1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1800, 3600, 21_600, 86_400].map((seconds) => seconds * SECOND_MS),
];
/** Each bound costs sessions an operator. */
const SESSION_LADDER_MS = [0, 100, ...[1, 10, 60, 600, 3600].map((seconds) => seconds * SECOND_MS)];
/** The recommended bound is the smallest that leaves at most this share late. */
const TOLERATED_SHARE = 0.001;
const PERCENTILES = [50, 90, 99, 99.9];

export interface BoundOutcome {
  readonly outOfOrderness: number;
  readonly late: number;
}

export interface Profile {
  readonly recordCount: number;
  /** For the bounds that were asked for or, if none were, the same as `curve`. */
  readonly outcomes: readonly BoundOutcome[];
  /** For round bounds too, up to one that leaves nothing late. */
  readonly curve: readonly BoundOutcome[];
  readonly recommendedMs: number;
  readonly summary: string;
}

export function percentText(count: number, total: number): string {
  return `${Number(((100 * count) / Math.max(1, total)).toPrecision(3))} %`;
}

/** The bounds that were asked for and the round ones, in rising order. */
export function boundsToTry(boundsMs: readonly number[] | undefined, isSession: boolean): number[] {
  const ladderMs = isSession ? SESSION_LADDER_MS : LADDER_MS;
  return [...new Set([...(boundsMs ?? []), ...ladderMs])].sort((left, right) => left - right);
}

/** What a finished tally shows. Sessions count their late records themselves, in one operator for each bound. */
export function profileOf(
  tally: TallyMemory,
  boundsMs: readonly number[] | undefined,
  sessions: readonly { readonly late: number }[] | undefined,
): Profile {
  const tried = tally.boundsMs;
  const { recordCount, outOfOrderCount, safeBoundMs, lateByBound, lagAt } = totalsOf(tally);
  const all = tried.map((outOfOrderness, bound) => ({
    outOfOrderness,
    late: sessions ? sessions[bound].late : lateByBound[bound],
  }));
  const safe = {
    outOfOrderness: Math.min(
      roundUpDuration(safeBoundMs),
      ...all.flatMap(({ outOfOrderness, late }) => (late === 0 ? [outOfOrderness] : [])),
    ),
    late: 0,
  };
  const curve = [...all.filter(({ outOfOrderness }) => outOfOrderness < safe.outOfOrderness), safe];
  const recommended = curve.find(({ late }) => late <= recordCount * TOLERATED_SHARE) ?? safe;
  const lags = PERCENTILES.map((percent) => `p${percent} ${formatDuration(lagAt(percent / 100))}`);
  const summary = [
    `${recordCount.toLocaleString('en')} records, ${percentText(outOfOrderCount, recordCount)} of them out of order.`,
    `Lag behind the largest time: ${lags.join(', ')}, most ${formatDuration(lagAt(1))}.`,
    `Recommended: --out-of-orderness ${formatDuration(recommended.outOfOrderness)}, which leaves ${recommended.late || 'none'} late.` +
      (recommended.late > 0 ? ` With ${formatDuration(safe.outOfOrderness)}, none would be.` : ''),
  ].join('\n');
  const outcomes = boundsMs?.map((boundMs) => all[tried.indexOf(boundMs)]) ?? curve;
  return { recordCount, outcomes, curve, recommendedMs: recommended.outOfOrderness, summary };
}
