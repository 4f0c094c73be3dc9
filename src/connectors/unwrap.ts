/* Turns an input's bytes into lines of UTF-8, whatever they are wrapped in. */

import { isAscii } from 'node:buffer';
import { UTF8_MARK } from '../formats/bytes.js';
import { FALLBACK_ENCODING } from '../formats/chunk-text.js';
import { refuseKnownBinary } from '../formats/detection/binary.js';
import type { TextOrigin } from '../formats/detection/sniff.js';
import { fallbackWarning, type InputSettings } from './byte-input.js';
import { gunzipped } from './gunzip.js';
import { jsonLinesOf } from './json-lines-of.js';
import { type Blocks, Lookahead } from './lookahead.js';

const SIGNATURE_BYTES = 4;
const GZIP = '\x1f\x8b';
const REPLACEMENT_CHARACTER = '\xef\xbf\xbd';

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

/** Takes off, as the first bytes call for, the compression, the encoding and what is around JSON records. */
export async function unwrap(name: string, blocks: Blocks, settings: InputSettings): Promise<Text> {
  const raw = new Lookahead(blocks);
  const plain = (await signatureOf(raw)).startsWith(GZIP) ? new Lookahead(gunzipped(raw.blocks())) : raw;
  const encoding = encodingOf(name, await signatureOf(plain), plain.bytes, settings);
  const text =
    encoding === undefined || encoding === 'utf-8' ? plain : new Lookahead(decoded(plain.blocks(), encoding));
  const lines = await jsonLinesOf(name, text, settings);
  return {
    lines,
    isVerbatim: lines === raw,
    isSurelyUtf8: encoding !== undefined,
    hasFallenBack: encoding === FALLBACK_ENCODING && settings.options.encoding === undefined,
    wasJsonArray: lines !== text,
  };
}

/** Nothing if the sample is ASCII, which leaves it open. */
function encodingOf(
  name: string,
  signature: string,
  sample: Buffer,
  { options, warn }: InputSettings,
): string | undefined {
  refuseKnownBinary(name, sample);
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
  // The decoder writes U+FFFD for what is invalid, but valid text may have that character too, from an earlier mishap.
  const writtenCount = sample.toString('latin1').split(REPLACEMENT_CHARACTER).length - 1;
  const invalidCount = text.split('\ufffd').length - 1 - writtenCount;
  const validCount = text.replace(/\p{ASCII}/gu, '').length - invalidCount;
  if (validCount >= invalidCount) return validCount > 0 ? 'utf-8' : undefined;
  warn(fallbackWarning(name));
  return FALLBACK_ENCODING;
}

async function* decoded(blocks: Blocks, encoding: string): AsyncGenerator<Uint8Array, void> {
  const decoder = new TextDecoder(encoding);
  for await (const block of blocks) yield Buffer.from(decoder.decode(block, { stream: true }));
  yield Buffer.from(decoder.decode());
}
