/* Turns JSON that is not one record a line into JSON Lines: an array, objects that span lines, or a list inside an object. */

import { byteOrderMarkLength, UTF8_MARK } from '../formats/bytes.js';
import { fieldsOf, type RecordNeeds } from '../formats/detection/record-needs.js';
import { bestListIn, holdsRecords, readJsonStart } from '../formats/detection/wrapped-list.js';
import { ArrayLines } from '../formats/json/array-lines.js';
import { type WrappedList, Wrapper } from '../formats/json/wrapper.js';
import { type Blocks, Lookahead } from './lookahead.js';

const MOST_LEADING_SPACE_BYTES = 1 << 16;
/** So much of an object is enough to choose among its lists, if any has the job's fields. */
const WRAPPER_SAMPLE_BYTES = 1 << 18;
const END_PATIENCE_MS = 50;

/** The text itself, if it is JSON Lines already or no JSON at all. */
export async function jsonLinesOf(name: string, text: Lookahead, needs: RecordNeeds): Promise<Lookahead> {
  const { format, columns, pattern } = needs.options;
  const isOpen = format === undefined && !columns && !pattern;
  if (!(isOpen || format === 'json' || format === 'jsonl')) return text;
  const start = await startOf(text);
  const list = /^\{\s*"/.test(start) ? await findWrappedList(name, text, needs) : undefined;
  // An array of objects, or an object whose first field is on a line of its own.
  const spansLines = isOpen && /^(?:\[\s*[{\]]|\{[ \t]*[\r\n]\s*")/.test(start);
  if (!(list || spansLines || format === 'json')) return text;
  text.drop(byteOrderMarkLength(await text.until(({ length }) => length >= UTF8_MARK.length)));
  return new Lookahead(asLines(name, text.blocks(), list, needs));
}

/** Up to something after the first bracket, if the text starts with one. */
async function startOf(text: Lookahead): Promise<string> {
  const trimmed = (bytes: Buffer): string =>
    bytes.toString('latin1', byteOrderMarkLength(bytes), MOST_LEADING_SPACE_BYTES).trimStart();
  return trimmed(
    await text.until((seen) => seen.length >= MOST_LEADING_SPACE_BYTES || !/^[[{]?\s*$/.test(trimmed(seen))),
  );
}

async function findWrappedList(name: string, text: Lookahead, needs: RecordNeeds): Promise<WrappedList | undefined> {
  const fields = fieldsOf(needs);
  // A job that names no field may take the list out by itself.
  if (fields.length === 0 && !needs.isPreview) return undefined;
  for (let seenBytes = 0; ; ) {
    const bytes = await text.until(({ length }) => length > seenBytes);
    const start = readJsonStart(bytes.toString('utf8', byteOrderMarkLength(bytes)));
    const best = bestListIn(start, fields);
    const list = best && holdsRecords(best, start, fields) ? best : undefined;
    const isLong = bytes.length >= WRAPPER_SAMPLE_BYTES;
    const hasEnough = isLong && list !== undefined && (list.fieldCount > 0 || fields.length === 0);
    if (start.isCutOff && !(text.hasEnded || hasEnough || bytes.length > needs.maxRecordBytes)) {
      seenBytes = isLong ? bytes.length * 2 : bytes.length;
      continue;
    }
    if (
      !list &&
      best &&
      best.length > 1 &&
      best.fieldCount === fields.length &&
      start.values.length === 1 &&
      (await isWhole(text, bytes.length))
    )
      needs.onNotice({ topic: 'list in a record', text: wholeObjectWarning(best) }, name);
    return list;
  }
}

function wholeObjectWarning({ path }: WrappedList): string {
  const filter = path.map((part) => `.${JSON.stringify(part)}`).join('');
  return `its object has the job's fields, so it is read as one record, although those in its list "${path.join('.')}" have them too. To read those, take them out first, as jq -c '${filter}[]' does.`;
}

async function* asLines(
  name: string,
  blocks: Blocks,
  list: WrappedList | undefined,
  { warn }: RecordNeeds,
): AsyncGenerator<Uint8Array, void> {
  const wrapper = list && new Wrapper(list);
  const array = new ArrayLines(wrapper);
  for await (const block of blocks) yield array.convert(block);
  if (array.isInArray)
    warn(`${name} ends before its JSON array is closed, so it may have been cut off, or have a damaged element.`);
  if (!wrapper) return;
  const subject = `${name}: only the list "${wrapper.list.path.join('.')}" is read`;
  if (wrapper.otherPath !== undefined)
    warn(
      `${subject}, although "${wrapper.otherPath}" seems to hold records too. To read both, take them out first, as jq can.`,
    );
  if (wrapper.listlessCount > 0)
    warn(`${subject}, and ${wrapper.listlessCount} of its objects do not have it. Check that no records are in those.`);
}

/** Whether the text ends after so many bytes. A stream that only pauses there is not waited for. */
async function isWhole(text: Lookahead, byteCount: number): Promise<boolean> {
  if (!text.hasEnded) await text.more(END_PATIENCE_MS);
  return text.hasEnded && text.bytes.length === byteCount;
}
