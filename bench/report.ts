import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { scriptPath } from './processes.js';
import type { Target, Timing } from './targets.js';

export interface Report {
  readonly setting: string;
  readonly timings: Readonly<Record<string, Timing>>;
  readonly targets: readonly Target[];
  /** What the programs that measure delays have printed. */
  readonly figures: Readonly<Record<string, number>>;
  /** Events a second, by query. */
  readonly nexmark: Readonly<Record<string, number>> | undefined;
}

const CHARTED = ['csv', 'jsonl', 'sliding', 'session'];
/** The cases of Tidemark, Flink and DuckDB. */
const HEADLINES = [
  ['tumbling windows over CSV', 'csv', 'csv, Flink', 'csv, DuckDB'],
  ['tumbling windows over JSON Lines', 'jsonl', 'jsonl, Flink', 'jsonl, DuckDB'],
  ['sessions', 'session', 'session, Flink', 'session, DuckDB'],
];
const BAR_HEIGHT = 22;
const LABEL_WIDTH = 150;
const LONGEST_BAR = 480;

const seconds = (ms: number): string => (ms / 1000).toFixed(2);

function table(header: readonly string[], rows: readonly (readonly (string | number)[])[]): string {
  return [header, header.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

export function reportOf({ setting, timings, targets, figures, nexmark }: Report): string {
  const timeRows = Object.entries(timings).map(([name, { medianMs, minMs, maxMs, runs, usage }]) => [
    name,
    seconds(medianMs),
    runs > 1 ? `${seconds(minMs)} to ${seconds(maxMs)}` : 'one run',
    usage ? Math.round(usage.peakMegabytes) : '',
  ]);
  const targetRows = targets.map(({ what, value, bound, isMet }) => [
    what,
    bound,
    Number(value.toPrecision(3)),
    isMet ? 'met' : '**missed**',
  ]);
  const delays: [what: string, microseconds: number][] = [
    ['from the record that closes a window to its result, at 10,000 records a second: median', figures.medianUs],
    ['the same: p99', figures.p99Us],
    ['a bare postMessage round trip at that pace: median', figures.bareMedianUs],
    ['the same: p99', figures.bareP99Us],
    ["the example server's event loop, at 1,000 visits a second in requests of 250: p99", figures.delayP99Ms * 1000],
    ['the same with the work done inline: p99', figures.inlineDelayP99Ms * 1000],
  ];
  const delayRows = delays.flatMap(([what, microseconds]) =>
    microseconds >= 0 ? [[what, Math.round(microseconds)]] : [],
  );
  return [
    `${setting}.`,
    table(['case', 'median, s', 'range, s', 'peak MB'], timeRows),
    table(['target', 'bound', 'measured', ''], targetRows),
    delayRows.length > 0 && table(['delay', 'µs'], delayRows),
    nexmark &&
      table(
        ['Nexmark', 'million events a second'],
        Object.entries(nexmark).map(([query, rate]) => [query, (rate / 1e6).toFixed(2)]),
      ),
  ]
    .filter(Boolean)
    .join('\n\n');
}

function chartOf({ timings }: Report): string {
  const bars = CHARTED.flatMap((workload, group) =>
    ['', ', DuckDB', ', Flink', ', loop'].flatMap((peer) =>
      timings[workload + peer]
        ? [{ label: workload + (peer || ', Tidemark'), isOurs: !peer, group, ms: timings[workload + peer].medianMs }]
        : [],
    ),
  );
  const longestMs = Math.max(...bars.map(({ ms }) => ms));
  const shapes = bars.map(({ label, isOurs, group, ms }, index) => {
    const [top, width] = [10 + (index + group / 2) * BAR_HEIGHT, Math.round((ms / longestMs) * LONGEST_BAR)];
    return `<text x="${LABEL_WIDTH - 8}" y="${top + 14}" text-anchor="end">${label}</text><rect x="${LABEL_WIDTH}" y="${top}" width="${width}" height="${BAR_HEIGHT - 4}" fill="${isOurs ? '#0072b2' : '#aaa'}"/><text x="${LABEL_WIDTH + width + 6}" y="${top + 14}">${seconds(ms)} s</text>`;
  });
  const size = `width="${LABEL_WIDTH + LONGEST_BAR + 70}" height="${(bars.length + CHARTED.length / 2) * BAR_HEIGHT + 10}"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="13">\n<title>Seconds for each workload</title>\n<rect ${size} fill="#fff"/>\n${shapes.join('\n')}\n</svg>\n`;
}

function headlineOf({ timings }: Report): string {
  const cell = (name: string): string => (timings[name] ? (timings[name].medianMs / 1000).toFixed(1) : '');
  return table(
    ['workload', 'Tidemark', 'Flink', 'DuckDB'],
    HEADLINES.map(([workload, ...names]) => [workload, ...names.map(cell)]),
  );
}

function replaceFigures(page: string, figures: string): void {
  const path = scriptPath(`../../${page}`);
  writeFileSync(
    path,
    readFileSync(path, 'utf8').replace(
      /(<!-- figures -->\n)[\s\S]*(<!-- end of figures -->)/,
      (_, start, end) => `${start}${figures}\n${end}`,
    ),
  );
  // The linter wants the tables' columns aligned.
  execFileSync('npx', ['--no', 'biome', 'format', '--write', path], { cwd: scriptPath('../..') });
}

/** Puts the figures and the chart into the docs, and the headline ones into the README. */
export function saveReport(report: Report): void {
  replaceFigures('docs/performance.md', reportOf(report));
  replaceFigures('README.md', headlineOf(report));
  writeFileSync(scriptPath('../../docs/performance.svg'), chartOf(report));
}
