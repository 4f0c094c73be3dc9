/* The page of a replay: its timeline, with a slider that moves through the steps. */

import type { ReplaySection } from '../sections.js';
import { element, row, table } from './dom.js';
import { channelName, showTimeline } from './timeline-view.js';

function channelTableOf({ channels, steps }: ReplaySection, now: number): HTMLElement {
  const rows = channels.map(({ name }, index) => {
    const { watermark = 'end', state = 'ended', holds = false } = steps[now]?.channels[index] ?? {};
    return row(
      [
        channelName(name, index),
        watermark,
        state === 'silent' ? 'no record yet' : state,
        holds ? '◀ holds the watermark' : '',
      ],
      holds,
    );
  });
  return table(['channel', 'watermark', 'state', ''], rows);
}

export function showReplay(replay: ReplaySection, parent: HTMLElement): void {
  const { steps, stalls, lastArrival } = replay;
  const [verdict, channels, stepText] = [element('div', { id: 'verdict' }), element('div'), element('output')];
  const slider = element('input', {
    type: 'range',
    max: String(lastArrival),
    value: String(lastArrival),
    ariaLabel: 'step',
  });
  parent.append(verdict);
  const plot = showTimeline(replay, parent, channels, element('p', { className: 'stepper' }, slider, stepText));
  const show = (now: number): void => {
    const step = steps.at(now);
    const isStalled = stalls.some(({ from, to }) => from <= now && now < to);
    const explanation = step?.explanation ?? 'The scenario has no steps.';
    verdict.className = isStalled ? 'troubled' : '';
    verdict.replaceChildren(element('p', {}, element('b', {}, isStalled ? 'Stall: ' : ''), explanation));
    stepText.textContent = step ? `Step ${now}: ${step.event}${step.effect && ` → ${step.effect}`}` : '';
    channels.replaceChildren(channelTableOf(replay, now));
    plot.showUpTo(now);
  };
  slider.addEventListener('input', () => show(slider.valueAsNumber));
  show(lastArrival);
}
