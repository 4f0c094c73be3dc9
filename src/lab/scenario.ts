import { isKey, type Key } from '../data/keys.js';
import { messageOf, UsageError } from '../errors.js';
import { isObject } from '../formats/values.js';
import {
  anything,
  byType,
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

export type ScenarioStep = ReturnType<(typeof STEPS)[keyof typeof STEPS]>;

const step: Check<ScenarioStep> = (value, place) => {
  const check = Object.entries(STEPS).find(([name]) => isObject(value) && name in value)?.[1];
  if (check) return check(value, place);
  throw mistake(place, `an object with one of the fields ${Object.keys(STEPS).join(', ')}`, value);
};

const channels: Check<number | 'rebalance' | 'hash'> = (value, place) =>
  typeof value === 'string' ? oneOf('rebalance', 'hash')(value, place) : whole(1)(value, place);

const time = optional(oneOf('event', 'processing'));
const window = byType({
  tumbling: fields({ type: oneOf('tumbling'), size: duration, offset: optional(duration), time }),
  sliding: fields({ type: oneOf('sliding'), size: duration, slide: duration, offset: optional(duration), time }),
  session: fields({ type: oneOf('session'), gap: duration, time }),
  global: fields({ type: oneOf('global'), time }),
});

const purge = optional(flag);
const trigger = byType({
  default: fields({ type: withDefault(oneOf('default'), 'default'), purge }),
  count: fields({ type: oneOf('count'), count: whole(1), purge }),
  continuous: fields({ type: oneOf('continuous'), every: duration, purge }),
});

const evictor: Check<{ count: number } | { span: number }> = (value, place) =>
  isObject(value) && 'count' in value
    ? fields({ count: whole(1) })(value, place)
    : fields({ span: duration })(value, place);

const scenario = fields({
  name: optional(text),
  description: optional(text),
  parallelism: withDefault(whole(1), 1),
  channels: withDefault(channels, 1),
  watermarks: withDefault(
    fields({
      type: withDefault(oneOf('bounded', 'legacy', 'punctuated', 'time-lag', 'none'), 'bounded'),
      outOfOrderness: withDefault(duration, 0),
      lag: withDefault(duration, 0),
      idleness: optional(duration),
      quietAdvance: optional(duration),
      maxAhead: optional(duration),
    }),
    {},
  ),
  window: optional(window),
  trigger: optional(trigger),
  evictor: optional(evictor),
  join: optional(fields({ lower: duration, upper: duration })),
  allowedLateness: withDefault(duration, 0),
  aggregate: optional(listOf(text)),
  steps: listOf(step),
  // A recording's answers, which a replay never looks at.
  expected: () => undefined,
});

/** A job and the steps to take it through, as `parseScenarios` gives them. */
export type Scenario = ReturnType<typeof scenario> & { readonly name: string };

function channelCountOf({ channels, parallelism, join }: Scenario): number {
  if (join) return 2;
  return typeof channels === 'string' ? parallelism : channels;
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
    else if ('key' in each && typeof checked.channels === 'string' ? ended.size === count : ended.has(each.channel)) {
      throw new UsageError(`steps[${index}] uses a channel that has ended.`);
    }
  }
}

/** `place` says in errors where the scenario is, and names one that has no name. */
function checkScenario(value: unknown, place: string): Scenario {
  try {
    const checked = scenario(value, '');
    const named = { ...checked, name: checked.name ?? place };
    if (!named.window === !named.join) throw new UsageError('A scenario needs either a window or a join.');
    if (named.join && named.channels !== 2 && named.channels !== 1)
      throw mistake('channels', '2 for a join', named.channels);
    checkSteps(named);
    return named;
  } catch (error) {
    throw new UsageError(`${place}: ${messageOf(error)}`, { cause: error });
  }
}

/** The same steps on another number of workers. */
export function withParallelism(original: Scenario, parallelism: number): Scenario {
  const changed = { ...original, parallelism };
  try {
    checkSteps(changed);
  } catch (error) {
    throw new UsageError(`Scenario "${original.name}" cannot run on ${parallelism} workers: ${messageOf(error)}`, {
      cause: error,
    });
  }
  return changed;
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
