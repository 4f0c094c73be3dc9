import { quoteValue } from '../../data/quote-value.js';
import { UsageError } from '../../errors.js';
import type { Column, DateOrder } from '../../plan/columns.js';
import type { DecimalMark } from '../../plan/plan.js';
import { dateOrderOf, readDateText } from '../date-text.js';
import type { Conventions, Dialect } from '../dialect.js';
import { decimalMarkOf, habitualMark } from '../numbers.js';
import { fieldPicker, isObject } from '../values.js';
import { fieldsOf, type RecordNeeds } from './record-needs.js';
import { MOST_LISTED_FIELDS, unknownField } from './sniff.js';
import { TextCells } from './text-cells.js';
import { unitWarningOf } from './time-units.js';

const MOST_LISTED_DEPTH = 3;

/** What values say for each of two ways to read them. */
class Votes<Choice extends string> {
  readonly #counts = new Map<Choice, number>();
  /** The first value that could be read both ways. */
  doubt: string | undefined;

  add(text: string, choice: Choice | 'either' | undefined): void {
    if (choice === 'either') this.doubt ??= text;
    else if (choice) this.#counts.set(choice, (this.#counts.get(choice) ?? 0) + 1);
  }

  get isEmpty(): boolean {
    return this.#counts.size === 0;
  }

  /** A rare exception is taken for a damaged record, which will be rejected. */
  get winner(): Choice | undefined {
    const [first, second] = [...this.#counts].sort((left, right) => right[1] - left[1]);
    return first && first[1] >= 3 * (second?.[1] ?? 0) ? first[0] : undefined;
  }
}

/** The choice that all who have one agree on. */
function agreed<Choice>(choices: readonly (Choice | undefined)[]): Choice | undefined {
  const distinct = new Set(choices.filter((choice) => choice !== undefined));
  return distinct.size === 1 ? [...distinct][0] : undefined;
}

/** What an input's records show of how it writes numbers and dates, and of which fields it has. */
export class Evidence {
  recordCount = 0;
  unreadableCount = 0;
  hasSeenAll = false;
  /** JSON has no header, so a field is unknown only if no record has it. */
  readonly missingFields: Set<string>;
  readonly seenFields = new Set<string>();
  /** The way to a list of objects, such as an API's answer wraps its records in. */
  #listPath: readonly string[] | undefined;
  readonly #decimals = new Votes<DecimalMark>();
  /** A value that is only kept may be text, such as a list of ids, so it has no say in how sums are read. */
  readonly #keptDecimals = new Votes<DecimalMark>();
  readonly #dates = new Votes<DateOrder>();
  readonly #named: readonly { readonly column: Column; pick(record: unknown): unknown }[];
  readonly #textCells: TextCells | undefined;
  #hasJudgedUnit = false;
  /** Whether habit alone has told how to read a number. */
  #reliesOnHabit = false;
  /** A date such as 01/01/2024 needs no order, but the next day's will. */
  #hasMirroredDate = false;

  constructor(
    private readonly name: string,
    private readonly dialect: Dialect,
    private readonly settings: RecordNeeds,
  ) {
    this.#named = [...new Set([...settings.columns, ...settings.filteredColumns])].flatMap((column) =>
      typeof column.selector === 'string' ? [{ column, pick: fieldPicker(column.selector) }] : [],
    );
    const namedFields = new Set(this.#named.map(({ column }) => column.selector));
    this.#textCells =
      settings.feedsFunctions && dialect.format === 'csv' ? new TextCells(dialect, namedFields) : undefined;
    this.missingFields = new Set(dialect.format === 'jsonl' ? fieldsOf(settings) : []);
  }

  /** Whether a value has been seen that only further records can tell how to read. */
  get isInDoubt(): boolean {
    if (this.#hasMirroredDate && this.#dates.isEmpty) return true;
    return [this.#decimals, this.#dates].some(({ doubt, isEmpty }) => doubt !== undefined && isEmpty);
  }

  note(record: unknown): void {
    this.recordCount++;
    for (const { column, pick } of this.#named) {
      const value = pick(record);
      if (value === undefined) continue;
      this.missingFields.delete(String(column.selector));
      if (typeof value !== 'object') this.#noteValue(column, String(value).trim());
    }
    this.#textCells?.note(record);
    if (this.missingFields.size > 0) this.#noteFields(record, []);
  }

  /** How those inputs write numbers and dates that show it, where they all agree. */
  static consensusOf(all: readonly Evidence[]): Conventions {
    return {
      decimal: agreed(all.map((each) => each.#decimals.winner)),
      keptDecimal: agreed(all.map((each) => each.#keptDecimals.winner)),
      dateOrder: agreed(all.map((each) => each.#dates.winner)),
    };
  }

  /** The error for a field that no record of these JSON inputs has. */
  static unknownFieldIn(all: readonly Evidence[], name: string, field: string): UsageError {
    const path = all.map((each) => each.#listPath).find((each) => each !== undefined);
    const filter = path?.map((part) => `.${JSON.stringify(part)}`).join('');
    const advice = filter && `If the records are in a list, take them out first, as jq -c '${filter}[]' does.`;
    return unknownField(name, field, new Set(all.flatMap(({ seenFields }) => [...seenFields])), advice);
  }

  /** Throws where neither this input nor the consensus of its source tells how to read a value. */
  conclude(consensus: Conventions = {}): Conventions {
    const { name, dialect } = this;
    const decimal = dialect.decimal ?? (this.#decimals.isEmpty ? consensus.decimal : this.#decimals.winner);
    const dateOrder = this.#dates.isEmpty ? consensus.dateOrder : this.#dates.winner;
    if (!dateOrder && (this.#dates.doubt || !this.#dates.isEmpty)) {
      const cause = this.#dates.isEmpty
        ? `no date in it tells whether ${quoteValue(this.#dates.doubt)} starts with the day or the month`
        : 'some of its dates start with the day and some with the month';
      throw new UsageError(`Cannot read ${name}: ${cause}. Set --date-order to day-first or month-first.`);
    }
    const { doubt } = this.#decimals;
    if (!decimal && doubt) {
      const cause = `no number in it tells whether ${quoteValue(doubt)} has decimals or thousands`;
      if (!habitualMark(doubt, dialect))
        throw new UsageError(`Cannot read ${name}: ${cause}. Set --decimal to its decimal mark, "." or ",".`);
      this.settings.warn(
        `${name}: ${cause}, so it is read as thousands. If it has a decimal comma, set --decimal ",".`,
      );
    }
    const { warning, hasDecimalCommas = false } = this.#textCells ?? {};
    if (warning) this.settings.warn(`${name}: ${warning}`);
    return {
      // Holding to the habit rejects a later number that belies it, which would otherwise hide the mistake.
      decimal: decimal ?? (this.#reliesOnHabit && this.#decimals.isEmpty ? '.' : undefined),
      keptDecimal: decimal ?? (this.#keptDecimals.isEmpty ? consensus.keptDecimal : this.#keptDecimals.winner),
      hasDecimalCommas: hasDecimalCommas && decimal !== '.',
      dateOrder,
    };
  }

  #noteValue(column: Column, text: string): void {
    const { dialect } = this;
    if (column.type === 'time') this.#noteTime(column, text);
    if (column.type === 'key' || dialect.format !== 'csv' || dialect.decimal || !/[.,]/.test(text)) return;
    const mark = decimalMarkOf(text);
    if (column.type === 'value') this.#keptDecimals.add(text, mark);
    else if (mark === 'either' && !text.includes(',') && habitualMark(text, dialect)) this.#reliesOnHabit = true;
    else this.#decimals.add(text, mark);
  }

  #noteTime(column: Column & { type: 'time' }, text: string): void {
    if (!column.dateOrder && /^\W*(?:\p{L}+\W+)?\d\d?[/-]\d/u.test(text)) {
      this.#dates.add(text, dateOrderOf(text));
      this.#hasMirroredDate ||= !Number.isNaN(readDateText(text, undefined).wallMs);
    }
    // An empty cell or a 0 stands for no time, and says nothing of the unit.
    if (this.#hasJudgedUnit || !/[1-9]/.test(text)) return;
    this.#hasJudgedUnit = true;
    const warning = unitWarningOf(column, text);
    if (warning) this.settings.warn(`${this.name}: ${warning}`);
  }

  #noteFields(value: unknown, path: readonly string[]): void {
    if (this.seenFields.size >= MOST_LISTED_FIELDS) return;
    if (Array.isArray(value) && isObject(value[0])) this.#listPath ??= path;
    if (!isObject(value) || Array.isArray(value) || path.length === MOST_LISTED_DEPTH)
      this.seenFields.add(path.join('.'));
    else for (const [name, field] of Object.entries(value)) this.#noteFields(field, [...path, name]);
  }
}
