import { isAscii } from 'node:buffer';
import { UsageError } from '../errors.js';
import { byteOrderMarkLength, UTF8_MARK } from '../formats/bytes.js';
import { FALLBACK_ENCODING } from '../formats/chunk-text.js';
import type { TextOrigin } from '../formats/detection/sniff.js';
import { ArrayLines } from '../formats/json/array-lines.js';
import { fallbackWarning, type InputSettings } from './byte-input.js';
import { gunzipped } from './gunzip.js';
import { type Blocks, Lookahead } from './lookahead.js';

const SIGNATURE_BYTES = 4;
const MOST_LEADING_SPACE_BYTES = 1 << 16;
const GZIP = '\x1f\x8b';
/** By their first bytes, read as Latin-1. */
const UNREADABLE: readonly (readonly [signature: string, what: string])[] = [
  ['PK\x03\x04', 'a zip archive or an Excel workbook'],
  ['\xd0\xcf\x11\xe0', 'an Excel workbook'],
  ['PAR1', 'a Parquet file'],
  ['\x28\xb5\x2f\xfd', 'compressed with zstd'],
  ['\xfd7zX', 'compressed with xz'],
  ['BZh9', 'compressed with bzip2'],
  ['\xff\xfe\0\0', 'UTF-32 text'],
  ['\0\0\xfe\xff', 'UTF-32 text'],
];

/** An input as lines of UTF-8. */
export interface Text extends TextOrigin {
  readonly lines: Lookahead;
  /** Whether those are the input's own bytes, so that workers can read them from the file. */
  readonly isVerbatim: boolean;
}

/** A typed line may be shorter than a signature, and must not wait for the next. */
async function signatureOf(source: Lookahead): Promise<string> {
  const bytes = await source.until((seen) => seen.length >= SIGNATURE_BYTES || seen.includes('\n', 1));
  return bytes.toString('latin1', 0, SIGNATURE_BYTES);
}

/** Takes off, as the first bytes call for, the compression, the encoding and a JSON array's brackets. */
export async function unwrap(name: string, blocks: Blocks, settings: InputSettings): Promise<Text> {
  const raw = new Lookahead(blocks);
  const plain = (await signatureOf(raw)).startsWith(GZIP) ? new Lookahead(gunzipped(raw.blocks())) : raw;
  const encoding = encodingOf(name, await signatureOf(plain), plain.bytes, settings);
  const text =
    encoding === undefined || encoding === 'utf-8' ? plain : new Lookahead(decoded(plain.blocks(), encoding));
  const { format } = settings.options;
  const wasJsonArray =
    format === 'json' || (format === undefined && !settings.options.columns && (await spansLines(text)));
  if (wasJsonArray) text.drop(byteOrderMarkLength(await text.until(({ length }) => length >= UTF8_MARK.length)));
  const lines = wasJsonArray ? new Lookahead(asLines(name, text.blocks(), settings)) : text;
  return { lines, isVerbatim: lines === raw, isSurelyUtf8: encoding !== undefined, wasJsonArray };
}

/** Nothing if the sample is ASCII, which leaves it open. */
function encodingOf(
  name: string,
  signature: string,
  sample: Buffer,
  { options, warn }: InputSettings,
): string | undefined {
  const what = UNREADABLE.find(([start]) => signature === start)?.[1];
  if (what)
    throw new UsageError(
      `${name} is ${what}. Save or unpack it as CSV or JSON Lines in UTF-8; only gzip is read as it is.`,
    );
  if (signature.startsWith(UTF8_MARK)) return 'utf-8';
  if (signature.startsWith('\xff\xfe')) return 'utf-16le';
  if (signature.startsWith('\xfe\xff')) return 'utf-16be';
  if (options.encoding !== undefined) return new TextDecoder(options.encoding).encoding;
  // Separators, digits and line ends are ASCII in any script, so UTF-16 has many zeros, all on one side.
  const head = sample.subarray(0, 1024);
  const [even, odd] = [0, 1].map((side) => head.filter((byte, at) => byte === 0 && at % 2 === side).length);
  if (Math.abs(odd - even) * 8 > head.length) return odd > even ? 'utf-16le' : 'utf-16be';
  if (isAscii(sample)) return undefined;
  const text = new TextDecoder().decode(sample, { stream: true });
  const invalidCount = text.split('\ufffd').length - 1;
  const validCount = text.replace(/[\p{ASCII}\ufffd]/gu, '').length;
  if (validCount >= invalidCount) return validCount > 0 ? 'utf-8' : undefined;
  warn(fallbackWarning(name));
  return FALLBACK_ENCODING;
}

/** Whether it starts as a JSON array of objects does, or as an object whose first field is on a line of its own. */
async function spansLines(text: Lookahead): Promise<boolean> {
  const startOf = (bytes: Buffer): string =>
    bytes.toString('latin1', byteOrderMarkLength(bytes), MOST_LEADING_SPACE_BYTES).trimStart();
  const bytes = await text.until(
    (seen) => seen.length >= MOST_LEADING_SPACE_BYTES || !/^[[{]?\s*$/.test(startOf(seen)),
  );
  return /^(?:\[\s*[{\]]|\{[ \t]*[\r\n]\s*")/.test(startOf(bytes));
}

async function* decoded(blocks: Blocks, encoding: string): AsyncGenerator<Uint8Array, void> {
  const decoder = new TextDecoder(encoding);
  for await (const block of blocks) yield Buffer.from(decoder.decode(block, { stream: true }));
  yield Buffer.from(decoder.decode());
}

async function* asLines(name: string, blocks: Blocks, { warn }: InputSettings): AsyncGenerator<Uint8Array, void> {
  const array = new ArrayLines();
  for await (const block of blocks) yield array.convert(block);
  if (array.isInArray)
    warn(`${name} ends before its JSON array is closed, so it may have been cut off, or have a damaged element.`);
}
