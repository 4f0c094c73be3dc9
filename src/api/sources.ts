import { isKafka } from '../connectors/kafka/address.js';
import { quoteValue } from '../data/quote-value.js';
import { requireChoice, requireCount, requireOptions, UsageError } from '../errors.js';
import { linePatternOf } from '../formats/lines.js';
import type { KafkaReadOptions } from '../plan/kafka-options.js';
import { DECIMAL_MARKS, INPUT_FORMATS, type Origin, type ReadOptions } from '../plan/plan.js';
import { isDivisible } from '../time/strategy.js';
import { type Draft, mainPortOf, type Planner, type SplitReader } from './draft.js';
import { requireFunction } from './fields.js';
import type { Input } from './input.js';
import { planKafka } from './kafka.js';
import { type Lineage, unplaced } from './lineage.js';
import { Stream } from './stream.js';
import { stateOf, timingOf, WatermarkStrategy } from './watermark-strategy.js';

const MOST_SPLITS = 65_536;
const READ_OPTION_NAMES = [
  'watermarks',
  'format',
  'encoding',
  'separator',
  'quotes',
  'pattern',
  'decimal',
  'columns',
  'numbers',
  'follow',
  'kafka',
] as const;

export interface SourceOptions<T> {
  /** One generator for each split, which makes the answers the same at any parallelism. */
  readonly watermarks?: WatermarkStrategy<T> | undefined;
}

export interface InputOptions<T> extends SourceOptions<T> {
  /** How many splits the input has, each with a watermark of its own. Default 1. */
  readonly splits?: number | undefined;
}

function requireSourceOptions<Options extends object>(
  options: Options,
  owner: string,
  names: readonly (keyof Options)[],
): void {
  if (options instanceof WatermarkStrategy)
    throw new UsageError("A source's strategy goes in its options: { watermarks: strategy }.");
  requireOptions(options, owner, names);
}

function sourceLineage<T>(
  name: string,
  { watermarks }: SourceOptions<T>,
  originOf: (planner: Planner) => Origin,
  reader?: SplitReader,
): Lineage {
  const state = watermarks && stateOf(watermarks);
  const draft: Draft = (planner) => ({
    kind: 'source',
    name,
    origin: originOf(planner),
    timing: state && timingOf(state, planner),
  });
  return {
    port: mainPortOf(Object.assign(draft, { reader })),
    hasEventTime: state !== undefined,
    hasGenerator: state !== undefined,
  };
}

function asSource<T>(lineage: Lineage): Stream<T> {
  return new Stream(unplaced(lineage));
}

/**
 * Records that the host writes in, through `run.input(name)`.
 *
 * @example
 * input<Click>('clicks', { watermarks: WatermarkStrategy.forBoundedOutOfOrderness('10s').withTimestampAssigner('at') })
 */
export function input<T>(name: string, options: InputOptions<T> = {}): Stream<T> {
  requireSourceOptions(options, 'input', ['watermarks', 'splits']);
  const splitCount = requireCount(options.splits ?? 1, `The number of splits of ${name}`, 1, MOST_SPLITS);
  const splits = Array.from({ length: splitCount }, (_, split) => (splitCount === 1 ? name : `${name}[${split}]`));
  return pushedSource(name, splits, options);
}

export interface CustomSourceOptions<T> extends SourceOptions<T> {
  /** The names of the splits. Each has a watermark of its own. */
  readonly splits: readonly string[];
  /**
   * Called on the host for each split when the run starts. It writes the split's records, each perhaps with its time,
   * and the split ends when it returns. The signal tells it that the run is ending.
   */
  read(split: string, input: Input<T>, signal: AbortSignal): Promise<void> | void;
}

/**
 * A source of the user's own.
 *
 * @example
 * source<Order>('orders', { splits: ['eu', 'us'], watermarks, read: (region, input) => input.writeAll(ordersOf(region)) })
 */
export function source<T>(name: string, options: CustomSourceOptions<T>): Stream<T> {
  requireCount(options.splits?.length, `The number of splits of ${name}`, 1, MOST_SPLITS);
  return pushedSource(name, options.splits, options, requireFunction(options.read, "A source's read").bind(options));
}

function pushedSource<T>(
  name: string,
  splits: readonly string[],
  options: SourceOptions<T>,
  reader?: SplitReader,
): Stream<T> {
  const state = options.watermarks && stateOf(options.watermarks);
  if (state?.maxJumpMs !== undefined) {
    throw new UsageError(
      `A jump can be judged only by reading ahead, which ${name} cannot do. Use withFutureGuard({ maxAhead }) instead.`,
    );
  }
  let dealsInTurn = false;
  const dealInTurn = (): boolean => {
    dealsInTurn = splits.length === 1 && (!state || isDivisible(state.channel));
    return dealsInTurn;
  };
  const originOf = (): Origin => ({ type: 'pushed', splits, dealsInTurn, hasReader: reader !== undefined });
  const lineage = sourceLineage(name, options, originOf, reader);
  lineage.port.draft.inputName = name;
  return asSource({ ...lineage, dealInTurn });
}

/**
 * Records from tables, JSON or logs, perhaps gzipped, parsed on the workers. A location is a file, a folder, `-`
 * for standard input, `tcp://host:port` or `kafka://host:port/topic`. Each file, stream or partition is one split.
 *
 * @example
 * read<Row>('events.csv', { numbers: ['bytes'], watermarks })
 */
export function read<T = Record<string, unknown>>(
  locations: string | readonly string[],
  options: SourceOptions<T> & ReadOptions & { readonly kafka?: KafkaReadOptions | undefined } = {},
): Stream<T> {
  requireSourceOptions(options, 'read', READ_OPTION_NAMES);
  const list = typeof locations === 'string' ? [locations] : [...locations];
  const { watermarks, kafka: kafkaOptions, ...readOptions } = options;
  const { numbers = [] } = readOptions;
  if (list.length === 0) throw new UsageError('read needs at least one file, folder or address.');
  checkReadOptions(readOptions);
  const kafka = planKafka(list, kafkaOptions);
  const timeless = list.find((location) => !isKafka(location));
  if (timeless !== undefined && watermarks && stateOf(watermarks).time === 'kept') {
    throw new UsageError(
      `The records of ${timeless} have no time of their own. Give the strategy a field with withTimestampAssigner.`,
    );
  }
  const name = list.length === 1 ? list[0] : `${list[0]} and ${list.length - 1} more`;
  return asSource(
    sourceLineage(name, options, ({ columns }) => ({
      type: 'bytes',
      locations: list,
      options: readOptions,
      kafka,
      checked: numbers.map((selector) => columns.add({ type: 'number', selector })),
    })),
  );
}

function checkReadOptions({ format, decimal, separator, encoding, pattern, follow, quotes }: ReadOptions): void {
  for (const [name, value] of Object.entries({ follow, quotes }))
    if (value !== undefined && typeof value !== 'boolean')
      throw new UsageError(`The option ${name} of read must be true or false, but it is ${quoteValue(value)}.`);
  if (pattern !== undefined) linePatternOf(pattern);
  if (pattern !== undefined && (format ?? 'lines') !== 'lines')
    throw new UsageError(
      `A pattern is for the format "lines", so it cannot go with "${format}". Leave one of them out.`,
    );
  requireChoice(format, 'The format', INPUT_FORMATS);
  requireChoice(decimal, 'The decimal mark', DECIMAL_MARKS);
  if (separator !== undefined && !/^[^\p{L}\p{N}"\r\n\P{ASCII}]$/u.test(separator))
    throw new UsageError(
      `The separator is "${separator}", but it must be one ASCII character that is no letter, digit or quote.`,
    );
  try {
    new TextDecoder(encoding);
  } catch {
    throw new UsageError(
      `The encoding "${encoding}" is unknown. Use a name such as utf-8, utf-16le, windows-1251 or shift_jis.`,
    );
  }
}
