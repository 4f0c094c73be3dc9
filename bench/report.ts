// Turns measurements into Markdown tables and a chart, and writes those into the docs.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { caseNamesOf, EVERYDAY, EVERYDAY_NAMES } from './everyday/names.js';
import { scriptPath } from './processes.js';
import { KEY_COUNTS, type Phase, type StateFigure, stateFigureOf } from './state/names.js';
import { type Timing, targetsOf } from './targets.js';
import { figureOf, TRICKLE_NAMES, TRICKLE_WORKERS } from './trickle/names.js';

type Timings = Readonly<Record<string, Timing>>;
type Figures = Readonly<Record<string, number>>;
type Cells = readonly (string | number)[];

/** A part of the benchmark has its own tables in the docs, so it can be measured and saved without the others. */
export const PARTS = ['everyday', 'operators', 'windows', 'delays', 'trickle', 'large', 'nexmark'] as const;
export type Part = (typeof PARTS)[number];

/** Whatever was not run is missing from its record. */
export interface Report {
  /** The row count and the machine. */
  readonly setting: string;
  readonly everyday: Timings;
  readonly operators: Timings;
  readonly windows: Timings;
  /** What the programs that measure delays have printed. */
  readonly delays: Figures;
  readonly trickle: Figures;
  /** Of checkpoints of large state. */
  readonly large: Figures;
  /** Events a second, by query. */
  readonly nexmark: Figures;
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
const roughSeconds = (timing: Timing | undefined): string => (timing ? (timing.medianMs / 1000).toFixed(1) : '');
const megabytes = (timing: Timing | undefined): string => timing?.usage?.peakMegabytes.toFixed(0) ?? '';

/** A table without rows is left out. */
function table(header: Cells, rows: readonly Cells[]): string {
  if (rows.length === 0) return '';
  return [header, header.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

function everydayTable(timings: Readonly<Record<string, Timing | undefined>>): string {
  const rows = EVERYDAY_NAMES.flatMap((name) => {
    const names = caseNamesOf(name);
    const [tidemark, flink, loop] = [timings[names.tidemark], timings[names.flink], timings[names.loop]];
    if (!tidemark && !flink && !loop) return [];
    const times = [tidemark, flink, loop].map((timing) => (timing ? seconds(timing.medianMs) : ''));
    const speed = tidemark && flink ? (flink.medianMs / tidemark.medianMs).toFixed(2) : '';
    return [[`\`${name}\``, EVERYDAY[name].does, ...times, speed, megabytes(tidemark)]];
  });
  return table(['job', 'what it does', 'Tidemark, s', 'Flink, s', 'loop, s', 'speed over Flink', 'peak MB'], rows);
}

function caseTable(timings: Timings): string {
  const rows = Object.entries(timings).map(([name, timing]) => [
    name,
    seconds(timing.medianMs),
    timing.runs > 1 ? `${seconds(timing.minMs)} to ${seconds(timing.maxMs)}` : 'one run',
    megabytes(timing),
  ]);
  return table(['case', 'median, s', 'range, s', 'peak MB'], rows);
}

function targetTable(timings: Timings, figures: Figures): string {
  const rows = targetsOf(timings, figures).map(({ what, value, bound, isMet }) => [
    what,
    bound,
    Number(value.toPrecision(3)),
    isMet ? 'met' : '**missed**',
  ]);
  return table(['target', 'bound', 'measured', ''], rows);
}

function delayTable(figures: Figures): string {
  const delays: [what: string, microseconds: number][] = [
    ['from the record that closes a window to its result, at 10,000 records a second: median', figures.medianUs],
    ['the same: p99', figures.p99Us],
    ['a bare postMessage round trip at that pace: median', figures.bareMedianUs],
    ['the same: p99', figures.bareP99Us],
    ["the example server's event loop, at 1,000 visits a second in requests of 250: p99", figures.delayP99Ms * 1000],
    ['the same with the work done inline: p99', figures.inlineDelayP99Ms * 1000],
  ];
  const rows = delays.flatMap(([what, microseconds]) => (microseconds >= 0 ? [[what, Math.round(microseconds)]] : []));
  return table(['delay', 'µs'], rows);
}

function trickleTable(figures: Figures): string {
  const rows = TRICKLE_NAMES.flatMap((name) =>
    TRICKLE_WORKERS.flatMap((workerCount) => {
      const cells = (['cpuUs', 'delayUs'] as const).flatMap((what) =>
        ['tidemark', 'peer'].map((side) => Math.round(figures[figureOf(side, name, workerCount, what)])),
      );
      return cells.some(Number.isNaN) ? [] : [[`\`${name}\``, workerCount, ...cells]];
    }),
  );
  return table(['job', 'workers', 'CPU a record, µs', 'by hand', 'median delay, µs', 'by hand'], rows);
}

function stateTable(figures: Figures): string {
  const lines: [what: string, phase: Phase, figure: StateFigure][] = [
    ['peak MB without checkpoints', 'plain', 'peakMegabytes'],
    ['peak MB with checkpoints', 'saving', 'peakMegabytes'],
    ['MB of a checkpoint on the disk', 'saving', 'fileMegabytes'],
    ['ms for which a checkpoint pauses the results', 'saving', 'pauseMs'],
    ['peak MB of a restore on 8 workers', 'restoring', 'peakMegabytes'],
    ['ms from the start of a restore to its first result', 'restoring', 'pauseMs'],
  ];
  const rows = lines.flatMap(([what, phase, figure]) => {
    const cells = KEY_COUNTS.map((keyCount) => Math.round(figures[stateFigureOf(keyCount, phase, figure)]));
    return cells.some(Number.isNaN) ? [] : [[what, ...cells]];
  });
  return table(['large state', ...KEY_COUNTS.map((keyCount) => `${keyCount / 1e6} M keys`)], rows);
}

function nexmarkTable(rates: Figures): string {
  const rows = Object.entries(rates).map(([query, rate]) => [query, (rate / 1e6).toFixed(2)]);
  return table(['Nexmark', 'million events a second'], rows);
}

const TABLES: Readonly<Record<Part, (report: Report) => string[]>> = {
  everyday: ({ everyday }) => [everydayTable(everyday), targetTable(everyday, {})],
  operators: ({ operators }) => [caseTable(operators), targetTable(operators, {})],
  windows: ({ windows }) => [caseTable(windows), targetTable(windows, {})],
  delays: ({ delays }) => [delayTable(delays), targetTable({}, delays)],
  trickle: ({ trickle }) => [trickleTable(trickle), targetTable({}, trickle)],
  large: ({ large }) => [stateTable(large), targetTable({}, large)],
  nexmark: ({ nexmark }) => [nexmarkTable(nexmark)],
};

/** The setting, and then the tables of the parts. */
export function reportOf(report: Report, parts: readonly Part[] = PARTS): string {
  return [`${report.setting}.`, ...parts.flatMap((part) => TABLES[part](report))].filter(Boolean).join('\n\n');
}

function chartOf(timings: Timings): string {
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

function headlineOf(timings: Timings): string {
  const rows = HEADLINES.map(([workload, ...names]) => [workload, ...names.map((name) => roughSeconds(timings[name]))]);
  return table(['workload', 'Tidemark', 'Flink', 'DuckDB'], rows);
}

function everydayHeadlineOf(timings: Timings): string {
  const rows = EVERYDAY_NAMES.map((job) => {
    const { tidemark, flink, loop } = caseNamesOf(job);
    return [EVERYDAY[job].does, ...[tidemark, flink, loop].map((name) => roughSeconds(timings[name]))];
  });
  return table(['job', 'Tidemark', 'Flink', 'a plain loop'], rows);
}

/** Replaces what stands between `<!-- LABEL -->` and the next `<!-- end of figures -->`. */
function replaceFigures(page: string, label: string, figures: string): void {
  const path = scriptPath(`../../${page}`);
  const text = readFileSync(path, 'utf8');
  const block = new RegExp(`(?<=<!-- ${label} -->\\n)[\\s\\S]*?(?=<!-- end of figures -->)`);
  if (!block.test(text)) throw new Error(`${page} has no block that opens with <!-- ${label} -->.`);
  writeFileSync(
    path,
    text.replace(block, () => `${figures}\n`),
  );
  // The linter wants the tables' columns aligned.
  execFileSync('npx', ['--no', 'biome', 'format', '--write', path], { cwd: scriptPath('../..') });
}

/** Puts a part's tables into the docs. The README repeats the headline figures of two parts, and the chart goes with `windows`. */
export function savePart(report: Report, part: Part): void {
  replaceFigures('docs/performance.md', `figures: ${part}`, reportOf(report, [part]));
  if (part === 'everyday') replaceFigures('README.md', 'figures: everyday', everydayHeadlineOf(report.everyday));
  if (part !== 'windows') return;
  replaceFigures('README.md', 'figures', headlineOf(report.windows));
  writeFileSync(scriptPath('../../docs/performance.svg'), chartOf(report.windows));
}
