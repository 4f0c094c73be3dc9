import { clockText, holdersText } from '../../runtime/explain/sentences.js';
import { ownerOf } from '../../runtime/routing.js';
import type { Replay } from '../replay.js';
import { comparisonOf, effectsText, stepText } from '../replay-text.js';
import type { Dot, ReplaySection, Stall, StepView } from './sections.js';
import { bandsOf, risesOf } from './timeline-parts.js';

/** Steps that are held, one after another, are one stall, with the cause that its last step had. */
function stallsOf({ steps }: Replay): Stall[] {
  const stalls: Stall[] = [];
  for (const [step, { operator }] of steps.entries()) {
    if (operator?.stall !== 'held') continue;
    const from = stalls.at(-1)?.to === step ? (stalls.pop()?.from ?? step) : step;
    stalls.push({ from, to: step + 1, holders: holdersText(operator), cause: operator.text });
  }
  return stalls;
}

function stepViewsOf({ scenario, steps }: Replay): StepView[] {
  return steps.map((each, step) => ({
    event: stepText(scenario.steps[step]),
    effect: effectsText(each),
    explanation: each.operator?.text ?? 'The input has ended, so every window has fired.',
    channels:
      each.operator?.channels.map(({ watermark, state, holds }) => ({
        watermark: clockText(watermark),
        state,
        holds,
      })) ?? [],
  }));
}

export function timelineOfReplay(replay: Replay): ReplaySection {
  const { scenario, steps } = replay;
  const { name, description, parallelism } = scenario;
  const { fired, neverFired } = comparisonOf(replay);
  const written = scenario.steps.flatMap((step, arrival) => ('key' in step ? [{ ...step, arrival }] : []));
  const records = written.map(
    ({ arrival, key, time }): Dot => ({
      arrival,
      key: String(key),
      timeMs: time,
      isLate: steps[arrival].outcome.late === true,
    }),
  );
  const firings = [...fired, ...neverFired].map(({ start, end, step }) => ({
    start: Number(start),
    end: Number(end),
    firedAt: typeof step === 'number' ? step : null,
  }));
  const owners = written.map(({ key }) => ownerOf(key, parallelism));
  const channels = steps.at(0)?.operator?.channels ?? [];
  const isDealt = typeof scenario.channels === 'string';
  const last = steps.findLast(({ operator }) => operator)?.operator;
  return {
    kind: 'replay',
    title: `${name}, on ${parallelism} worker${parallelism > 1 ? 's' : ''}`,
    summary: description ?? '',
    arrivalName: 'step',
    lastArrival: steps.length - 1,
    channels: channels.map((channel, index) => ({
      name: channel.name,
      rises: risesOf(steps.map(({ operator }, step) => [step, operator?.channels[index].watermark ?? Number.NaN])),
    })),
    rises: risesOf(steps.map(({ operator }, step) => [step, operator?.watermark ?? Number.NaN])),
    records,
    windows: bandsOf(firings, records),
    stalls: stallsOf(replay),
    load: isDealt
      ? { name: 'Records dealt to each worker', byWorker: last?.channels.map((channel) => channel.records) ?? [] }
      : {
          name: "Records in each worker's windows",
          byWorker: Array.from(
            { length: parallelism },
            (_, worker) => owners.filter((owner) => owner === worker).length,
          ),
        },
    steps: stepViewsOf(replay),
  };
}
