/* Suggests a --pattern that takes the time out of a log's lines, whole: what it left out would move the time in silence. */

import { offsetMsOfLetters } from '../../formats/times/zone-names.js';
import { isZone } from '../../time/zone.js';

const CLOCK = String.raw`\d+:\d\d:\d\d`;
export const SYSLOG_TIME = String.raw`\w{3} +\d+ ${CLOCK}`;
/** Those that say more come first, since a later one may match a part of them. */
const STARTS = [
  String.raw`\d{4}[-/.]\d\d[-/.]\d\d[T ]${CLOCK}`,
  String.raw`\d\d?[-/.]\d\d?[-/.]\d{4},? ${CLOCK}`,
  String.raw`\d\d?[-/ ]\w{3}[-/ ]\d{4}[: ]${CLOCK}`,
  String.raw`\w{3} \d+,? \d{4},? ${CLOCK}`,
  String.raw`${SYSLOG_TIME}\S*( [A-Z]+)? (19|20)\d\d\b`,
];
/** Some programs leave out a fraction that is 0, so the first line may lack one that others have. */
const FRACTION = String.raw`([.,]\d+)?`;
const ENDINGS = [String.raw`\s?[AaPp]\.?[Mm]\b\.?`, String.raw`( ?(GMT|UTC)[+-][\d:]+| ?[+-]\d\d:?\d\d|[+-]\d\d|Z)\b`];
const ZONE_NAME = String.raw` [A-Z]\w+(/[A-Z][\w-]+)+`;
const LETTERS = ' [A-Z]{3,4}';

/** Nothing if the line has no time of a usual kind. */
export function suggestLinePattern(line: string): string | undefined {
  const fits = (source: string): boolean => new RegExp(source).test(line);
  const start = STARTS.find(fits);
  if (!start) return fits(SYSLOG_TIME) ? `(?<time>${SYSLOG_TIME})(?<rest>.*)` : undefined;
  let time = start + FRACTION;
  for (const ending of ENDINGS) if (fits(time + ending)) time += ending;
  const wordAfterTime = (source: string): string | undefined =>
    new RegExp(`${time}(?<word>${source})`).exec(line)?.groups?.word.trim();
  const zone = wordAfterTime(ZONE_NAME);
  if (zone && isZone(zone)) time += ZONE_NAME;
  const letters = wordAfterTime(String.raw`${LETTERS}\b`);
  if (letters && !Number.isNaN(offsetMsOfLetters(letters.toLowerCase()))) time += LETTERS;
  return `(?<time>${time})(?<rest>.*)`;
}
