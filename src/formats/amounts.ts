/* Takes off what accountants write around a number: a currency, and brackets or a trailing minus for a negative one. */

export interface Amount {
  /** With its sign, and still with the input's own marks for decimals and thousands. */
  readonly digits: string;
  readonly currency: string | undefined;
}

/** A sign with perhaps a country before it, as in `US$`, a code such as `EUR`, or a common short name. */
const CURRENCY = String.raw`[A-Z]{0,3}\p{Sc}|[A-Z]{3}|(?:[Kk]r|Fr|Rs|Rp|лв|руб|грн)\.?|zł|Kč|Ft|lei|TL|RM|円|元|원`;
const SIGN = '[-+−]';
/** A dash in place of the decimals, as in `12,-` or `12.–`, means that there are none. It is no minus. */
const DIGITS = String.raw`([.,]?\d(?:[\d.,'’\s]*\d)?)(?:[.,][-–—]{1,2})?`;
const AMOUNT = new RegExp(
  String.raw`^(\(|${SIGN})?\s?(${CURRENCY})?\s*(\(|${SIGN})?${DIGITS}([-)])?\s?(${CURRENCY})?\s?([-)])?$`,
  'u',
);
/** As a spreadsheet's accounting format shows 0. */
const ZERO = new RegExp(String.raw`^(${CURRENCY})\s*-$|^-\s+(${CURRENCY})$`, 'u');
/** Other ways to write the same currency. */
const SYNONYMS = new Map(
  Object.entries({
    USD: '$',
    US$: '$',
    EUR: '€',
    GBP: '£',
    JPY: '¥',
    円: '¥',
    INR: '₹',
    Rs: '₹',
    Fr: 'CHF',
    BRL: 'R$',
    PLN: 'zł',
    CZK: 'Kč',
  }),
);
/** Where these are used, a comma before three digits sets off thousands. */
const WITH_DECIMAL_POINT = ['$', '£', '¥', '₹'];

let codes: ReadonlySet<string> | undefined;

/** Three capitals may as well be a unit or the start of an id, as in `SKU123`. */
function isCurrency(text: string): boolean {
  if (text.length !== 3 || !/^[A-Z]{3}$/.test(text)) return true;
  codes ??= new Set(Intl.supportedValuesOf('currency'));
  return codes.has(text);
}

function usualNameOf(currency: string): string {
  const name = currency.endsWith('.') ? currency.slice(0, -1) : currency;
  return SYNONYMS.get(name) ?? name;
}

function zeroOf(text: string): Amount | undefined {
  const [, before, after] = ZERO.exec(text) ?? [];
  const written = before ?? after;
  return written && isCurrency(written) ? { digits: '0', currency: usualNameOf(written) } : undefined;
}

/** Whether its currency settles that an amount such as `$1,200` has thousands. */
export function hasThousandsComma({ digits, currency = '' }: Amount): boolean {
  return digits.includes(',') && WITH_DECIMAL_POINT.includes(currency);
}

/** For trimmed text. Nothing if it is no amount. */
export function amountOf(text: string): Amount | undefined {
  const match = AMOUNT.exec(text);
  if (!match) return zeroOf(text);
  const [, outerOpen = '', before, innerOpen = '', digits, innerClose = '', after, outerClose = ''] = match;
  const written = before ?? after;
  if ((before && after) || (written && !isCurrency(written))) return undefined;
  const currency = written && usualNameOf(written);
  const [open, close] = [outerOpen + innerOpen, innerClose + outerClose];
  if (close === '' && (open === '' || open === '+')) return { digits, currency };
  const isNegative =
    close === '' ? open === '-' || open === '−' : `${open} ${close}` === '( )' || `${open} ${close}` === ' -';
  return isNegative ? { digits: `-${digits}`, currency } : undefined;
}
