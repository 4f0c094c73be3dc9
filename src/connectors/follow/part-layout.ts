/* Finds how one part of a log is written. Each has its own header, or else goes on with that of the part before it. */

import { looksLikeData } from '../../formats/csv/header.js';
import { Evidence } from '../../formats/detection/evidence.js';
import type { Layout } from '../../formats/dialect.js';
import type { InputSettings } from '../byte-input.js';
import { survey } from '../survey.js';
import { type Text, unwrap } from '../unwrap.js';
import type { Log, Part } from './log.js';
import type { Pass } from './pass.js';
import type { TableShape } from './saved-log.js';

/** The first line may be the end of one that was being written when the file was cut. */
const TELLING_LINES = 2;
const MOST_TELLING_BYTES = 1 << 20;

/** `pass` reads from the part's start. Gives nothing if it ends before the first record. */
export async function layoutOfPart(
  log: Log,
  part: Part,
  pass: Pass,
  settings: InputSettings,
): Promise<Layout | undefined> {
  const { place, path } = part;
  const isNew = place.isVerbatim === undefined;
  const lineEndCount = (): number => part.contents.opening.match(/\r\n?|\n/g)?.length ?? 0;
  let text: Text | undefined;
  try {
    text = await unwrap(path, pass, settings);
    const earlier = settings.options.columns ? undefined : log.habits?.shape;
    const borrowed = isNew
      ? earlier && ((await lacksHeader(text, earlier)) ? earlier : undefined)
      : place.borrowedShape;
    const options = { ...settings.options, ...borrowed };
    const { layout, evidence } = await survey(path, text, true, { ...settings, options }, earlier?.columns);
    const hasSeenRecord = evidence.recordCount + evidence.unreadableCount > 0;
    if (!hasSeenRecord || (pass.isBrokenOff && lineEndCount() === 0)) return undefined;
    const [missing] = evidence.missingFields;
    if (missing !== undefined && evidence.seenFields.size > 0 && !log.habits && !pass.isBrokenOff)
      throw Evidence.unknownFieldIn([evidence], path, missing);
    const { shape: _, ...conventions } = log.habits ?? {};
    const dialect = { ...layout.dialect, ...evidence.conclude(conventions) };
    if (isNew) {
      const { headerBytes: textBytes, headerLines: lineCount } = layout;
      Object.assign(place, { textBytes, lineCount, isVerbatim: text.isVerbatim, borrowedShape: borrowed });
      const shape = dialect.format === 'csv' ? { separator: dialect.separator, columns: dialect.names } : undefined;
      const { decimal, keptDecimal, dateOrder } = dialect;
      if (evidence.recordCount > 0) log.habits = { shape, decimal, keptDecimal, dateOrder };
    }
    // A file that began as ASCII is read as it lies, also by a later run that sees more of it at once.
    const isSurelyUtf8 = dialect.isSurelyUtf8 === true && text.isVerbatim === place.isVerbatim;
    return { dialect: { ...dialect, isSurelyUtf8 }, headerBytes: 0, headerLines: 0 };
  } catch (error) {
    // Its header may be only half there.
    if (pass.isBrokenOff && (pass.isStopped || lineEndCount() < TELLING_LINES)) return undefined;
    // It was no log, and has been taken away.
    if (!part.isListed && part.offer?.isComplete && !part.hasUnread && lineEndCount() < TELLING_LINES) return undefined;
    throw error;
  } finally {
    pass.stop();
    text?.lines.close();
  }
}

/** A writer whose file is cut under it does not know, and so writes no new header. */
async function lacksHeader({ lines }: Text, { separator, columns }: TableShape): Promise<boolean> {
  const verdictOn = (bytes: Buffer): boolean | undefined => {
    const rows = bytes.toString('utf8', 0, MOST_TELLING_BYTES).split(/\r\n?|\n/, TELLING_LINES + 1);
    const whole = lines.hasEnded ? rows : rows.slice(0, -1);
    for (const row of whole) {
      const cells = row.split(separator).map((cell) => cell.trim().replaceAll('"', ''));
      const isData = looksLikeData(cells) && !columns.every((column) => cells.includes(column));
      if (cells.length >= columns.length) return isData;
      if (!isData && cells.some((cell) => columns.includes(cell))) return false;
    }
    return whole.length >= TELLING_LINES || bytes.length >= MOST_TELLING_BYTES ? false : undefined;
  };
  return verdictOn(await lines.until((bytes) => verdictOn(bytes) !== undefined)) ?? false;
}
