/* Writes the figures of one or several runs as a page in Prometheus's text format. */

import { quoteValue } from '../data/quote-value.js';
import { UsageError } from '../errors.js';
import { type OperatorStats, RUN_STATES, type Stats, type WorkerStats } from '../runtime/coordinator/stats.js';

type Labels = Readonly<Record<string, string | number>>;
type Sample = readonly [value: number, labels?: Labels];
type Samples = (stats: Stats) => Sample[];

/** One of several runs on a page. Its labels must tell it from the others. */
type LabelledStats = { readonly stats: Stats; readonly labels: Labels };

/** Prometheus keeps the names that start with two underscores for itself. */
const LABEL_NAME = /^(?!__)[a-zA-Z_][a-zA-Z0-9_]*$/;

const seconds = (ms: number | undefined): number | undefined => (ms === undefined ? undefined : ms / 1000);

/** A figure that is not known has no sample. */
function sampleOf(value: number | undefined, labels?: Labels): Sample[] {
  return value === undefined ? [] : [[value, labels]];
}

function ofRun(pick: (stats: Stats) => number | undefined): Samples {
  return (stats) => sampleOf(pick(stats));
}

function byOperator(pick: (operator: OperatorStats) => number | undefined): Samples {
  return ({ operators }) => operators.flatMap((operator) => sampleOf(pick(operator), { operator: operator.name }));
}

function byWorker(pick: (worker: WorkerStats) => number | undefined): Samples {
  return ({ workers }) => workers.flatMap((each, worker) => sampleOf(pick(each), { worker }));
}

const byState: Samples = (stats) => RUN_STATES.map((state) => [Number(state === stats.state), { state }]);

const METRICS: readonly [name: string, help: string, samplesOf: Samples][] = [
  ['records_read_total', 'Input records.', ofRun(({ read }) => read)],
  ['records_late_total', 'Input records that were late.', ofRun(({ late }) => late)],
  ['records_rejected_total', 'Input records that were rejected.', ofRun(({ rejected }) => rejected)],
  ['results_total', 'Records put out.', ofRun(({ results }) => results)],
  ['run_state', '1 for the state that the run is in.', byState],
  ['checkpoint_age_seconds', 'Since the last one began.', ofRun((stats) => seconds(stats.lastCheckpoint?.ageMs))],
  ['checkpoint_size_bytes', 'State and results in the last one.', ofRun((stats) => stats.lastCheckpoint?.bytes)],
  ['checkpoint_duration_seconds', 'Of the last one.', ofRun((stats) => seconds(stats.lastCheckpoint?.durationMs))],
  ['operator_late_total', 'Records that the operator found late.', byOperator(({ late }) => late)],
  ['operator_watermark_seconds', 'Event time since 1970.', byOperator(({ watermark }) => seconds(watermark))],
  ['operator_watermark_lag_seconds', 'Behind the clock.', byOperator(({ watermarkLagMs }) => seconds(watermarkLagMs))],
  ['operator_state_size', 'Windows, records and timers held.', byOperator(({ stateSize }) => stateSize)],
  ['operator_keys', 'Keys with state.', byOperator(({ keys }) => keys)],
  ['worker_watermark_seconds', 'Event time since 1970.', byWorker(({ watermark }) => seconds(watermark))],
  ['worker_state_size', 'Windows, records and timers held.', byWorker(({ stateSize }) => stateSize)],
  ['worker_busy_seconds_total', 'Time spent working.', byWorker(({ busyMs }) => seconds(busyMs))],
  ['worker_ring_fill_ratio', 'How full its fullest ring has lately been.', byWorker(({ ringFill }) => ringFill)],
];

function labelText(labels: Labels): string {
  const quote = (value: string | number): string =>
    `"${String(value).replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n')}"`;
  const pairs = Object.entries(labels).map(([name, value]) => `${name}=${quote(value)}`);
  return pairs.length > 0 ? `{${pairs}}` : '';
}

function valueText(value: number): string {
  return Math.abs(value) === Number.POSITIVE_INFINITY ? `${value > 0 ? '+' : '-'}Inf` : String(value);
}

/**
 * A run's figures in Prometheus's text format. Every sample also gets `labels`. Give several runs in one call, since two
 * pages cannot be joined.
 *
 * @example
 * response.end(toPrometheus(run.stats(), { run: 'traffic' }));
 * response.end(toPrometheus([...runs].map(([tenant, run]) => ({ stats: run.stats(), labels: { tenant } }))));
 */
export function toPrometheus(figures: Stats | readonly LabelledStats[], labels: Labels = {}): string {
  const runs = (Array.isArray(figures) ? figures : [{ stats: figures, labels: {} }]).map((run) => checked(run, labels));
  const lines = METRICS.flatMap(([shortName, help, samplesOf]) => {
    const name = `tidemark_${shortName}`;
    const samples = runs.flatMap((run) =>
      samplesOf(run.stats).map(([value, own]) => ({ value, labels: { ...run.labels, ...own } })),
    );
    requireDistinct(name, samples);
    return [
      `# HELP ${name} ${help}`,
      `# TYPE ${name} ${name.endsWith('_total') ? 'counter' : 'gauge'}`,
      ...samples.map(({ value, labels }) => `${name}${labelText(labels)} ${valueText(value)}`),
    ];
  });
  return `${lines.join('\n')}\n`;
}

/** The run with the labels that all runs have. */
function checked(run: LabelledStats, common: Labels): LabelledStats {
  if (!run?.stats?.operators)
    throw new UsageError(
      'toPrometheus needs run.stats(), or each of several runs as { stats: run.stats(), labels: { run: name } }.',
    );
  const labels = { ...common, ...run.labels };
  const wrong = Object.keys(labels).find((name) => !LABEL_NAME.test(name));
  if (wrong === undefined) return { stats: run.stats, labels };
  throw new UsageError(
    `Prometheus cannot have a label named ${quoteValue(wrong)}. Use letters from A to Z, digits and _, and start with a letter.`,
  );
}

/** Prometheus would keep only one of two such samples. To it, a label that is empty is not there. */
function requireDistinct(metric: string, samples: readonly { readonly labels: Labels }[]): void {
  const seen = new Set<string>();
  for (const { labels } of samples) {
    const pairs = Object.entries(labels).filter(([, value]) => value !== '');
    const series = labelText(Object.fromEntries(pairs.sort()));
    if (seen.has(series))
      throw new UsageError(
        `Two runs would both give ${metric}${series}. Tell them apart by a label such as run. The page has its own use for operator, worker and state.`,
      );
    seen.add(series);
  }
}
