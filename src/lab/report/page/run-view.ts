/* The page of a run. It begins with what was lost, then shows why, and ends with the watermarks and windows. */

import type { LateTable, RunSection } from '../sections.js';
import { countText, lagText, shareText } from '../words.js';
import { element, row, table } from './dom.js';
import { showLagPlot } from './lag-plot.js';
import { timeText } from './timeline-plot.js';
import { channelName, legendOf, showTimeline } from './timeline-view.js';

const MOST_STALL_CAUSES = 5;

function note(text: string): HTMLElement {
  return element('p', { className: 'note' }, text);
}

/** Sets flags with their values, and calls, apart from the prose. */
function withCode(sentence: string): (Node | string)[] {
  const parts = sentence.split(/((?<=^| )(?:--[a-z-]+(?: (?:\d\w*|FILE))?|[a-z]\w+\([\w']*\)))/);
  return parts.map((part, index) => (index % 2 === 1 ? element('code', {}, part) : part));
}

function verdictOf({ verdict: { hasLosses, headline, details }, stalls }: RunSection): HTMLElement {
  const causes = [...new Set(stalls.map(({ cause }) => cause))];
  const unshownCount = causes.length - MOST_STALL_CAUSES;
  return element(
    'div',
    { id: 'verdict', className: hasLosses || causes.length > 0 ? 'troubled' : '' },
    element('p', { className: 'headline' }, headline),
    ...details.map((detail) => element('p', {}, ...withCode(detail))),
    ...causes.slice(0, MOST_STALL_CAUSES).map((cause) => element('p', {}, element('b', {}, 'Stall: '), cause)),
    ...(unshownCount > 0 ? [element('p', {}, `The timeline shows ${countText(unshownCount, 'more stall')}.`)] : []),
  );
}

function lateTableOf(lateTable: LateTable): HTMLElement {
  const { of, rows } = lateTable;
  const max = Math.max(...rows.map(({ lateCount }) => lateCount));
  const lines = rows.map(({ name, lateCount, isExact, mostLagMs, recordCount }) => {
    const atLeast = isExact ? '' : '≥ ';
    const share = recordCount === null ? '' : `${shareText(lateCount, recordCount)} of ${countText(recordCount)}`;
    const middle = of === 'key' ? element('progress', { value: lateCount, max }) : share;
    return row([name, atLeast + countText(lateCount), middle, atLeast + lagText(mostLagMs)]);
  });
  return element(
    'div',
    { id: `late-by-${of}`, className: 'late-table' },
    element('h2', {}, `Late records by ${of}`),
    table([of, 'late', of === 'key' ? '' : 'of its records', 'largest lag'], lines),
    note(lateTable.note),
  );
}

function channelTableOf({ channels, channelCount }: RunSection): HTMLElement {
  if (channelCount === 0) return note('None makes watermarks, so windows fire at the end of the input.');
  const rows = channels.map(({ name, rises }, index) => {
    const lastMs = rises.at(-1)?.[1];
    return row([channelName(name, index), lastMs === undefined ? 'none' : timeText(lastMs)], lastMs === undefined);
  });
  const rest =
    channelCount > channels.length ? `These are the first ${channels.length} of ${countText(channelCount)}.` : '';
  return element('div', {}, table(['channel', 'last sampled watermark'], rows), note(rest));
}

export function showRun(run: RunSection, parent: HTMLElement): void {
  const { records, windows } = run;
  parent.append(verdictOf(run));
  if (records.length > 0) showLags(run, parent);
  if (records.length + windows.length === 0) return;
  parent.append(element('h2', {}, 'Watermarks and windows'));
  showTimeline(run, parent, channelTableOf(run));
}

function showLags(run: RunSection, parent: HTMLElement): void {
  const { lags, lateTables } = run;
  const chart = element('div', { id: 'lags' });
  parent.append(
    element('h2', {}, 'How far each record lagged'),
    legendOf(['record', 'late']),
    chart,
    note(lags.note),
    element('div', { className: 'columns' }, ...lateTables.map(lateTableOf)),
  );
  showLagPlot(run, chart);
}
