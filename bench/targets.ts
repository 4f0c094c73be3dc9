// States the speeds and sizes that Tidemark aims for, and checks the measurements against them.
import { caseNamesOf, EVERYDAY_NAMES } from './everyday/names.js';
import { OPERATOR_NAMES, operatorCaseNamesOf } from './operators/names.js';
import { KEY_COUNTS, type Phase, type StateFigure, stateFigureOf } from './state/names.js';
import { figureOf, TRICKLE_WORKERS } from './trickle/names.js';
import type { Usage } from './usage-probe.js';

/** The median of a case's runs, with their range. */
export interface Timing {
  readonly medianMs: number;
  readonly minMs: number;
  readonly maxMs: number;
  readonly runs: number;
  readonly usage: Usage | undefined;
}

export interface Target {
  readonly what: string;
  readonly value: number;
  readonly bound: number;
  readonly isMet: boolean;
}

/** The targets whose cases were all run. */
export function targetsOf(
  timings: Readonly<Record<string, Timing | undefined>>,
  figures: Readonly<Record<string, number>>,
): Target[] {
  const ms = (name: string): number => timings[name]?.medianMs ?? Number.NaN;
  const megabytes = (name: string): number => timings[name]?.usage?.peakMegabytes ?? Number.NaN;
  const atLeast = (what: string, value: number, bound: number): Target => ({
    what: `${what}, at least`,
    value,
    bound,
    isMet: value >= bound,
  });
  const atMost = (what: string, value: number, bound: number): Target => ({
    what: `${what}, at most`,
    value,
    bound,
    isMet: value <= bound,
  });
  const faster = (ours: string, peer: string, bound: number): Target =>
    atLeast(`speed of "${ours}" over "${peer}"`, ms(peer) / ms(ours), bound);
  const within = (ours: string, base: string, bound: number): Target =>
    atMost(`time of "${ours}" over "${base}"`, ms(ours) / ms(base), bound);
  const overPeer = (workerCount: number, what: 'cpuUs' | 'delayUs'): number =>
    figures[figureOf('tidemark', 'windows', workerCount, what)] /
    figures[figureOf('peer', 'windows', workerCount, what)];
  const processUs = (workerCount: number): number => figures[figureOf('tidemark', 'process', workerCount, 'cpuUs')];
  return [
    ...EVERYDAY_NAMES.map(caseNamesOf).flatMap(({ tidemark, flink }) => [
      faster(tidemark, flink, 3),
      atMost(`peak megabytes of "${tidemark}"`, megabytes(tidemark), 600),
    ]),
    ...OPERATOR_NAMES.map(operatorCaseNamesOf).flatMap(({ tidemark, loop, short, hot }) => [
      faster(tidemark, loop, 3),
      within(hot, short, 11),
    ]),
    faster('csv', 'csv, loop', 7),
    faster('csv', 'csv, DuckDB', 1.5),
    faster('csv', 'csv, Flink', 10),
    atMost('peak megabytes of "csv"', megabytes('csv'), 400),
    faster('jsonl', 'jsonl, DuckDB', 1.2),
    faster('jsonl', 'jsonl, Flink', 10),
    faster('sliding', 'sliding, DuckDB', 4),
    faster('session', 'session, DuckDB', 5),
    faster('session', 'session, Flink', 14),
    faster('push', 'push, postMessage', 3),
    faster('heavy', 'heavy, 1 worker', 1.8),
    faster('export', 'export, DuckDB', 1),
    within('late', 'csv', 1.3),
    within('csv with a report', 'csv', 1.2),
    within('csv with checkpoints', 'csv', 1.15),
    within('skewed', 'csv', 1.3),
    faster('many keys', 'many keys, DuckDB', 1),
    within('consecutive files', 'csv', 1.5),
    within('overlapping files', 'csv', 1.5),
    atMost('median latency over that of a bare round trip', figures.medianUs / figures.bareMedianUs, 5),
    atMost(
      "the server's event-loop delay over that with the work inline",
      figures.delayP99Ms / figures.inlineDelayP99Ms,
      0.1,
    ),
    atMost("an idle server's share of a core in %", figures.idleCoreShare * 100, 1),
    ...TRICKLE_WORKERS.flatMap((count) => [
      atMost(`CPU of "windows" on ${count} workers over that by hand`, overPeer(count, 'cpuUs'), 1.5),
      atMost(`delay of "windows" on ${count} workers over that by hand`, overPeer(count, 'delayUs'), 5),
    ]),
    atMost('CPU of "process" on 8 workers over that on 2', processUs(8) / processUs(2), 1.5),
    ...KEY_COUNTS.flatMap((keyCount) => {
      const figure = (phase: Phase, what: StateFigure): number => figures[stateFigureOf(keyCount, phase, what)];
      const overPlain = (phase: Phase): number => figure(phase, 'peakMegabytes') / figure('plain', 'peakMegabytes');
      const keys = `${keyCount / 1e6} M keys`;
      return [
        atMost(`${keys}: peak memory with checkpoints over that without`, overPlain('saving'), 1.3),
        atMost(`${keys}: ms for which a checkpoint holds the event loop`, figure('saving', 'heldMs'), 50),
        atMost(`${keys}: peak memory of a restore on 8 workers over the job's on 2`, overPlain('restoring'), 2),
      ];
    }),
  ].filter(({ value }) => Number.isFinite(value));
}
