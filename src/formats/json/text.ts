const LONG_DIGITS = /\d{16}/;
const STRING_OR_NUMBER = /"(?:[^"\\]+|\\.)*"|-?\d[\d.eE+-]*/g;

let marker: string | undefined;

/** Text that no input has, which carries a big integer through JSON.parse and JSON.stringify. */
function bigIntMarker(): string {
  marker ??= crypto.randomUUID();
  return marker;
}

/** As JSON.parse, but an integer beyond 2^53 becomes a bigint and keeps all its digits. */
export function parseJson(text: string): unknown {
  const parsed = JSON.parse(text);
  if (!LONG_DIGITS.test(text)) return parsed;
  const prefix = bigIntMarker();
  const isBigInteger = (token: string): boolean => /^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token));
  const marked = text.replace(STRING_OR_NUMBER, (token) => (isBigInteger(token) ? `"${prefix}${token}"` : token));
  if (marked.length === text.length) return parsed;
  return JSON.parse(marked, (_name, value) =>
    typeof value === 'string' && value.startsWith(prefix) ? BigInt(value.slice(prefix.length)) : value,
  );
}

/** As JSON.parse, but each number stays the text that it is written as. */
export function parseJsonAsWritten(text: string): unknown {
  return JSON.parse(text.replace(STRING_OR_NUMBER, (token) => (token.startsWith('"') ? token : `"${token}"`)));
}

/**
 * As JSON.stringify, but a bigint is written as its digits, a Set or a Map as the array of its entries, and what JSON
 * has no form for as `null`.
 */
export function stringifyJson(value: unknown): string {
  try {
    const text = JSON.stringify(value) ?? 'null';
    // A replacer is several times slower, so it is kept for text in which a Set or a Map may have come out empty.
    return text.includes('{}') ? stringifyReplacing(value) : text;
  } catch {
    return stringifyReplacing(value);
  }
}

function stringifyReplacing(value: unknown): string {
  const prefix = bigIntMarker();
  const marked = JSON.stringify(value, (_name, field) => {
    if (typeof field === 'bigint') return `${prefix}${field}`;
    return field instanceof Set || field instanceof Map ? [...field] : field;
  });
  return marked.includes(prefix) ? marked.replace(new RegExp(`"${prefix}(-?\\d+)"`, 'g'), '$1') : marked;
}
