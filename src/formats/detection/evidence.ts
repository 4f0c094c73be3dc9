/* Learns from an input's first records how it writes numbers and dates, and warns where that remains a guess. */

import { quoteValue } from '../../data/quote-value.js';
import { UsageError } from '../../errors.js';
import type { Notice } from '../../notices.js';
import { type Column, type DateOrder, namesOf, type TimeFormat } from '../../plan/columns.js';
import type { DecimalMark } from '../../plan/plan.js';
import { setting, settingTo } from '../../setting-names.js';
import { amountOf, hasThousandsComma } from '../amounts.js';
import type { Conventions, Dialect } from '../dialect.js';
import { thousandsQuestion } from '../number-reader.js';
import { decimalMarkOf, habitualMark, plainWholeNumberOf } from '../numbers.js';
import { dateOrderOf, readDateText } from '../times/date-text.js';
import { fieldPicker, isObject, joinedPicker } from '../values.js';
import { fieldsOf, type RecordNeeds } from './record-needs.js';
import { TextCells } from './text-cells.js';
import { ThousandsDoubt } from './thousands-doubt.js';
import { TimeDoubts } from './time-doubts.js';
import { encodingAdviceOn, MOST_LISTED_FIELDS, unknownField } from './unknown-field.js';

const MOST_LISTED_DEPTH = 3;
/** About what the kernels read. A mistake here costs only speed. */
const USUAL_NUMBER = /^-?\d+(?:[.,]\d+)?(?:e[+-]?\d+)?$/i;
const USUAL_TIME = /^(?:\d+(?:\.\d+)?|\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d[\d.Z:+-]*)$/;
const LEAST_UNUSUAL_SHARE = 0.1;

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

interface Consensus extends Conventions {
  /** The separators of the tables that have shown the decimal mark. */
  readonly decimalSeparators?: ReadonlySet<string>;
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
  readonly #named: readonly { readonly column: Column; readonly field: string; pick(record: unknown): unknown }[];
  readonly #times: readonly {
    readonly column: TimeFormat;
    readonly doubts: TimeDoubts;
    pick(record: unknown): unknown;
  }[];
  readonly #textCells: TextCells | undefined;
  readonly #thousands: ThousandsDoubt;
  /** Outside a table the mark is a point anyway, so a number that shows one only ends the doubt about thousands. */
  #hasShownPoint = false;
  readonly #unusualCounts = new Map<string, number>();
  /** A date such as 01/01/2024 needs no order, but the next day's will. */
  #hasMirroredDate = false;

  constructor(
    private readonly name: string,
    private readonly dialect: Dialect,
    private readonly settings: RecordNeeds,
  ) {
    const columns = [...new Set([...settings.columns, ...settings.filteredColumns])];
    this.#named = columns.flatMap((column) =>
      namesOf(column).map((field) => ({ column, field, pick: fieldPicker(field) })),
    );
    this.#times = columns.flatMap((column) => {
      if (column.type !== 'time' || typeof column.selector === 'function') return [];
      const pick = typeof column.selector === 'string' ? fieldPicker(column.selector) : joinedPicker(column.selector);
      return { column, pick, doubts: new TimeDoubts(column) };
    });
    this.#thousands = new ThousandsDoubt((dialect.separator ?? ',') === ',');
    const namedFields = new Set(this.#named.map(({ field }) => field));
    this.#textCells =
      settings.feedsFunctions && dialect.format === 'csv' ? new TextCells(dialect, namedFields) : undefined;
    this.missingFields = new Set(dialect.format === 'jsonl' ? fieldsOf(settings) : []);
  }

  /** Whether a value has been seen that only further records can tell how to read. */
  get isInDoubt(): boolean {
    if (this.#hasMirroredDate && this.#dates.isEmpty) return true;
    return [this.#decimals, this.#dates].some(({ doubt, isEmpty }) => doubt !== undefined && isEmpty);
  }

  /** Whether a number is read as having decimals that may have thousands, which a further record could tell. */
  get mayHaveThousands(): boolean {
    return this.#questionedNumber !== undefined;
  }

  note(record: unknown): void {
    this.recordCount++;
    for (const { column, field, pick } of this.#named) {
      const value = pick(record);
      if (value === undefined) continue;
      this.missingFields.delete(field);
      if (column.type === 'key') continue;
      if (typeof value !== 'string' || value === '') continue;
      this.#noteForm(column, field, value);
      this.#noteNumber(column, field, value.trim());
    }
    for (const { column, doubts, pick } of this.#times) {
      const value = pick(record);
      if (value === undefined || typeof value === 'object') continue;
      this.#noteDateOrder(column, String(value).trim());
      doubts.note(String(value).trim(), record);
    }
    this.#textCells?.note(record);
    if (this.missingFields.size > 0) this.#noteFields(record, []);
  }

  /** How those inputs write numbers and dates that show it, where they all agree. */
  static consensusOf(all: readonly Evidence[]): Consensus {
    return {
      decimalSeparators: new Set(all.flatMap((each) => (each.#decimals.winner && each.dialect.separator) ?? [])),
      decimal: agreed(all.map((each) => each.#decimals.winner)),
      keptDecimal: agreed(all.map((each) => each.#keptDecimals.winner)),
      dateOrder: agreed(all.map((each) => each.#dates.winner)),
    };
  }

  /** The error for a field that no record of these JSON inputs has. */
  static unknownFieldIn(all: readonly Evidence[], name: string, field: string): UsageError {
    const path = all.map((each) => each.#listPath).find((each) => each !== undefined);
    const filter = path?.map((part) => `.${JSON.stringify(part)}`).join('');
    // The way to the records that have been taken out of an array is no longer known.
    const tool = all.some(({ dialect }) => dialect.wasJsonArray) ? 'jq can' : `jq -c '${filter}[]' does`;
    const advice = filter && `If the records are in the list "${path?.join('.')}", take them out first, as ${tool}.`;
    const known = new Set(all.flatMap(({ seenFields }) => [...seenFields]));
    const encodingAdvice = all.some(({ dialect }) => dialect.hasFallenBack) ? encodingAdviceOn(known) : undefined;
    return unknownField(name, field, known, encodingAdvice ?? advice);
  }

  /** Throws where neither this input nor the consensus of its source tells how to read a value. */
  conclude(consensus: Consensus = {}): Conventions {
    const { name, dialect } = this;
    const decimal = dialect.decimal ?? (this.#decimals.isEmpty ? consensus.decimal : this.#decimals.winner);
    const dateOrder = this.#dates.isEmpty ? consensus.dateOrder : this.#dates.winner;
    if (!dateOrder && (this.#dates.doubt || !this.#dates.isEmpty)) {
      const cause = this.#dates.isEmpty
        ? `no date in it tells whether ${quoteValue(this.#dates.doubt)} starts with the day or the month`
        : 'some of its dates start with the day and some with the month';
      throw new UsageError(
        `Cannot read ${name}: ${cause}. Set ${setting('--date-order')} to day-first or month-first, or spell its form out with ${setting('--time-format')}.`,
      );
    }
    const { doubt } = this.#decimals;
    if (!decimal && doubt) {
      if (!habitualMark(doubt, dialect))
        throw new UsageError(
          `Cannot read ${name}: no number in it tells whether ${quoteValue(doubt)} has decimals or thousands. Set ${setting('--decimal')} to its decimal mark, "." or ",".`,
        );
      this.settings.onNotice(thousandsQuestion(doubt), name);
    }
    for (const notice of [this.#markNoticeOf(consensus), ...this.#times.flatMap(({ doubts }) => doubts.notices)])
      if (notice) this.settings.onNotice(notice, name);
    const { warning, hasDecimalCommas = false } = this.#textCells ?? {};
    if (warning) this.settings.warn(`${name}: ${warning}`);
    return {
      // Holding to the habit rejects a later number that belies it, which would otherwise hide the mistake.
      decimal:
        decimal ??
        (dialect.format === 'csv' && this.#thousands.first !== undefined && this.#decimals.isEmpty ? '.' : undefined),
      keptDecimal: decimal ?? (this.#keptDecimals.isEmpty ? consensus.keptDecimal : this.#keptDecimals.winner),
      hasDecimalCommas: hasDecimalCommas && decimal !== '.',
      dateOrder,
      unusualFields: this.#unusualFields,
    };
  }

  #noteNumber({ type }: Column, field: string, given: string): void {
    const { dialect } = this;
    const isTable = dialect.format === 'csv';
    if (isTable ? dialect.decimal : this.settings.options.decimal || type !== 'number') return;
    if (plainWholeNumberOf(given) >= 0 && (given.length > 3 || this.#thousands.hasHint(field))) return;
    const amount = type === 'number' ? amountOf(given) : undefined;
    const text = amount?.digits ?? given;
    if (amount) this.#thousands.noteHint(field, amount);
    const own = /[.,]/.test(text) ? decimalMarkOf(text) : undefined;
    const mark = own === 'either' && amount && hasThousandsComma(amount) ? '.' : own;
    if (!isTable) {
      this.#hasShownPoint ||= mark === '.';
      // A JSON string such as "€1.250" is rejected, so it needs no question.
      const isRead = dialect.format === 'lines' || !amount?.currency;
      if (mark === 'either' && isRead && !text.includes(',')) this.#thousands.add(field, text);
    } else if (type === 'value') this.#keptDecimals.add(text, mark);
    else if (mark !== 'either' || text.includes(',') || !habitualMark(text, dialect)) this.#decimals.add(text, mark);
    else if (type === 'number') this.#thousands.add(field, text);
  }

  #noteForm({ type }: Column, field: string, text: string): void {
    const isUnusual = (type === 'number' && !USUAL_NUMBER.test(text)) || (type === 'time' && !USUAL_TIME.test(text));
    if (isUnusual) this.#unusualCounts.set(field, (this.#unusualCounts.get(field) ?? 0) + 1);
  }

  /** A record needs the columns that the source names as numbers, so those stay with the kernels. */
  get #unusualFields(): string[] {
    const { dialect } = this;
    if (dialect.format !== 'csv' && dialect.format !== 'jsonl') return [];
    const isCommon = (count: number): boolean => count >= this.recordCount * LEAST_UNUSUAL_SHARE;
    const { numbers = [] } = this.settings.options;
    return [...this.#unusualCounts].flatMap(([field, count]) =>
      isCommon(count) && !numbers.includes(field) ? field : [],
    );
  }

  #noteDateOrder({ dateOrder, pattern }: TimeFormat, text: string): void {
    if (dateOrder || pattern !== undefined || !/^\W*(?:\p{L}+\W+)?\d\d?[/-]\d/u.test(text)) return;
    this.#dates.add(text, dateOrderOf(text));
    this.#hasMirroredDate ||= !Number.isNaN(readDateText(text, undefined).wallMs);
  }

  get #questionedNumber(): string | undefined {
    return this.#decimals.isEmpty && !this.#hasShownPoint ? this.#thousands.questioned : undefined;
  }

  /** For a number whose mark neither this input has settled, nor another that is written like it. */
  #markNoticeOf({ decimal, decimalSeparators }: Consensus): Notice | undefined {
    const { format, separator = '' } = this.dialect;
    const questioned = this.#questionedNumber;
    if (format !== 'csv' || !decimal) return questioned === undefined ? undefined : thousandsQuestion(questioned);
    // A table with another separator may well come from another country.
    if (!this.#decimals.isEmpty || decimalSeparators?.has(separator) !== false) return undefined;
    const text = this.#decimals.doubt ?? (decimal === ',' ? this.#thousands.first : questioned);
    if (text === undefined) return undefined;
    return {
      topic: 'borrowed decimal mark',
      text: `no number in it tells whether ${quoteValue(text)} has decimals or thousands, so it gets the decimal mark "${decimal}" of a file with another separator. If that is right, set ${settingTo('--decimal', `"${decimal}"`, `decimal: '${decimal}'`)}, and if not, read it by itself.`,
    };
  }

  #noteFields(value: unknown, path: readonly string[]): void {
    if (this.seenFields.size >= MOST_LISTED_FIELDS) return;
    if (Array.isArray(value) && isObject(value[0])) this.#listPath ??= path;
    if (!isObject(value) || Array.isArray(value) || path.length === MOST_LISTED_DEPTH)
      this.seenFields.add(path.join('.'));
    else for (const [name, field] of Object.entries(value)) this.#noteFields(field, [...path, name]);
  }
}
