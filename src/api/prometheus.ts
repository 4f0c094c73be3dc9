import type { Stats } from '../runtime/coordinator/stats.js';

type Labels = Readonly<Record<string, string | number>>;
type Sample = readonly [value: number, labels?: Labels];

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
 * A run's figures in Prometheus's text format. Every sample also gets `labels`.
 *
 * @example
 * response.end(toPrometheus(run.stats(), { run: 'traffic' }));
 */
export function toPrometheus(stats: Stats, labels: Labels = {}): string {
  const byOperator = (pick: (operator: Stats['operators'][number]) => number): Sample[] =>
    stats.operators.map((operator) => [pick(operator), { operator: operator.name }]);
  const byWorker = (pick: (worker: Stats['workers'][number]) => number): Sample[] =>
    stats.workers.map((each, worker) => [pick(each), { worker }]);
  const metrics: [name: string, help: string, samples: Sample[]][] = [
    ['records_read_total', 'Input records.', [[stats.read]]],
    ['records_late_total', 'Input records that were late.', [[stats.late]]],
    ['records_rejected_total', 'Input records that were rejected.', [[stats.rejected]]],
    ['results_total', 'Records put out.', [[stats.results]]],
    ['operator_late_total', 'Records that the operator found late.', byOperator(({ late }) => late)],
    ['operator_watermark_seconds', 'Event time since 1970.', byOperator(({ watermark }) => watermark / 1000)],
    ['operator_state_size', 'Windows, records and timers held.', byOperator(({ stateSize }) => stateSize)],
    ['operator_keys', 'Keys with state.', byOperator(({ keys }) => keys)],
    ['worker_watermark_seconds', 'Event time since 1970.', byWorker(({ watermark }) => watermark / 1000)],
    ['worker_state_size', 'Windows, records and timers held.', byWorker(({ stateSize }) => stateSize)],
    ['worker_busy_seconds_total', 'Time spent working.', byWorker(({ busyMs }) => busyMs / 1000)],
    ['worker_ring_fill_ratio', 'How full its fullest ring has lately been.', byWorker(({ ringFill }) => ringFill)],
  ];
  const lines = metrics.flatMap(([name, help, samples]) => [
    `# HELP tidemark_${name} ${help}`,
    `# TYPE tidemark_${name} ${name.endsWith('_total') ? 'counter' : 'gauge'}`,
    ...samples.map(([value, own]) => `tidemark_${name}${labelText({ ...labels, ...own })} ${valueText(value)}`),
  ]);
  return `${lines.join('\n')}\n`;
}
