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
let codes: ReadonlySet<string> | undefined;

/** Three capitals may as well be a unit or the start of an id, as in `SKU123`. */
function isCurrency(text: string): boolean {
  if (text.length !== 3 || !/^[A-Z]{3}$/.test(text)) return true;
  codes ??= new Set(Intl.supportedValuesOf('currency'));
  return codes.has(text);
}

/** For trimmed text. Nothing if it is no amount. */
export function amountOf(text: string): Amount | undefined {
  const match = AMOUNT.exec(text);
  if (!match) return undefined;
  const [, outerOpen = '', before, innerOpen = '', digits, innerClose = '', after, outerClose = ''] = match;
  const currency = before ?? after;
  if ((before && after) || (currency && !isCurrency(currency))) return undefined;
  const [open, close] = [outerOpen + innerOpen, innerClose + outerClose];
  if (close === '' && (open === '' || open === '+')) return { digits, currency };
  const isNegative =
    close === '' ? open === '-' || open === '−' : `${open} ${close}` === '( )' || `${open} ${close}` === ' -';
  return isNegative ? { digits: `-${digits}`, currency } : undefined;
}
