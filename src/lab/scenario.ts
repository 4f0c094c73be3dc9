import { isKey, type Key } from '../data/keys.js';
import { messageOf, UsageError } from '../errors.js';
import { isObject } from '../formats/values.js';
import {
  anything,
  type Check,
  duration,
  fields,
  flag,
  listOf,
  mistake,
  oneOf,
  optional,
  text,
  whole,
  withDefault,
} from './checks.js';

const key: Check<Key> = (value, place) => {
  if (isKey(value)) return value;
  throw mistake(place, 'text or a number', value);
};
const channel = withDefault(whole(0), 0);

const STEPS = {
  key: fields({ key, time: duration, value: anything, marker: optional(flag), channel }),
  clock: fields({ clock: duration }),
  watermark: fields({ watermark: duration, channel }),
  idle: fields({ idle: flag, channel }),
  end: fields({ end: flag, channel: optional(whole(0)) }),
};

export type Step = ReturnType<(typeof STEPS)[keyof typeof STEPS]>;

const step: Check<Step> = (value, place) => {
  const check = Object.entries(STEPS).find(([name]) => isObject(value) && name in value)?.[1];
  if (check) return check(value, place);
  throw mistake(place, `an object with one of the fields ${Object.keys(STEPS).join(', ')}`, value);
};

const channels: Check<number | 'rebalance'> = (value, place) =>
  typeof value === 'string' ? oneOf('rebalance')(value, place) : whole(1)(value, place);

const scenario = fields({
  name: optional(text),
  description: optional(text),
  parallelism: withDefault(whole(1), 1),
  channels: withDefault(channels, 1),
  watermarks: withDefault(
    fields({
      type: withDefault(oneOf('bounded', 'legacy', 'none'), 'bounded'),
      outOfOrderness: withDefault(duration, 0),
    }),
    {},
  ),
  window: fields({ type: oneOf('tumbling'), size: duration, offset: optional(duration) }),
  allowedLateness: withDefault(duration, 0),
  aggregate: optional(listOf(text)),
  steps: listOf(step),
  // A recording's answers, which a replay never looks at.
  expected: () => undefined,
});

export type Scenario = ReturnType<typeof scenario> & { readonly name: string };

export function channelCountOf({ channels, parallelism }: Scenario): number {
  return channels === 'rebalance' ? parallelism : channels;
}

function checkSteps(checked: Scenario): void {
  const count = channelCountOf(checked);
  const ended = new Set<number>();
  let clockMs = 0;
  for (const [index, each] of checked.steps.entries()) {
    if ('clock' in each) {
      if (each.clock < clockMs)
        throw mistake(`steps[${index}].clock`, `at least ${clockMs}, since a clock never goes back`, each.clock);
      clockMs = each.clock;
    } else if (each.channel === undefined) for (let channel = 0; channel < count; channel++) ended.add(channel);
    else if (each.channel >= count)
      throw mistake(`steps[${index}].channel`, `below ${count}, the number of channels`, each.channel);
    else if ('end' in each) ended.add(each.channel);
    else if ('key' in each && checked.channels === 'rebalance' ? ended.size === count : ended.has(each.channel)) {
      throw new UsageError(`steps[${index}] uses a channel that has ended.`);
    }
  }
}

/** `place` says in errors where the scenario is, and names one that has no name. */
export function checkScenario(value: unknown, place: string): Scenario {
  try {
    const checked = scenario(value, '');
    const named = { ...checked, name: checked.name ?? place };
    checkSteps(named);
    return named;
  } catch (error) {
    throw new UsageError(`${place}: ${messageOf(error)}`, { cause: error });
  }
}

/** A `.jsonl` file has a scenario on each line, and any other file has one. */
export function parseScenarios(content: string, fileName: string): Scenario[] {
  const body = content.replace(/^\ufeff/, '');
  const parts = fileName.endsWith('.jsonl')
    ? body.split('\n').map((line, index) => [line, `${fileName}:${index + 1}`])
    : [[body, fileName]];
  return parts.flatMap(([json, place]) =>
    json.trim() === '' && parts.length > 1 ? [] : [checkScenario(parseJson(json, place), place)],
  );
}

function parseJson(json: string, place: string): unknown {
  try {
    return JSON.parse(json);
  } catch (error) {
    throw new UsageError(`${place} is not valid JSON: ${messageOf(error)}.`, { cause: error });
  }
}
