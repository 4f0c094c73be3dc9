/* What the letters after a time, such as `CET`, stand for. */

const HOUR_MS = 3_600_000;

/** Those of RFC 2822, and others that mean one thing nearly everywhere. */
const HOURS = new Map<string, number>([
  ...Object.entries({ ut: 0, utc: 0, gmt: 0 }),
  ...Object.entries({ est: -5, edt: -4, cst: -6, cdt: -5, mst: -7, mdt: -6, pst: -8, pdt: -7 }),
  ...Object.entries({ akst: -9, akdt: -8, hst: -10 }),
  ...Object.entries({ wet: 0, west: 1, bst: 1, cet: 1, cest: 2, eet: 2, eest: 3, msk: 3, sast: 2 }),
  ...Object.entries({ hkt: 8, sgt: 8, jst: 9, kst: 9 }),
  ...Object.entries({ awst: 8, acst: 9.5, acdt: 10.5, aest: 10, aedt: 11, nzst: 12, nzdt: 13 }),
]);

/** What letters mean instead if the user has named one of these zones. */
const LOCAL_MEANINGS: readonly (readonly [letters: string, zones: RegExp, hours: number])[] = [
  ['cst', /^(?:Asia\/(?:Shanghai|Chongqing|Harbin|Taipei|Macau|Macao|Hong_Kong)|PRC|ROC|\+08:00)$/, 8],
  ['cst', /^(?:America\/Havana|Cuba)$/, -5],
  ['cdt', /^(?:America\/Havana|Cuba)$/, -4],
  ['pst', /^Asia\/Manila$/, 8],
  ['bst', /^Asia\/(?:Dhaka|Dacca)$/, 6],
  ['ist', /^(?:Asia\/(?:Kolkata|Calcutta)|\+05:30)$/, 5.5],
  ['ist', /^(?:Asia\/(?:Jerusalem|Tel_Aviv)|Israel)$/, 2],
  ['idt', /^(?:Asia\/(?:Jerusalem|Tel_Aviv)|Israel)$/, 3],
  ['ist', /^(?:Europe\/Dublin|Eire)$/, 1],
];
const AMERICAN_ZONE = /^(?:(?:America|US|Canada|Mexico)\/|CST6CDT$|-06:00$)/;

/** `letters` are in lower case, and `zone` is the one that the user has named. NaN if they mean nothing that is known. */
export function offsetMsOfLetters(letters: string, zone = ''): number {
  const local = LOCAL_MEANINGS.find(([each, zones]) => each === letters && zones.test(zone));
  return (local?.[2] ?? HOURS.get(letters) ?? Number.NaN) * HOUR_MS;
}

/** Whether the letters are read as an American zone, although they are as common for China's and nothing tells. */
export function mayMeanChina(letters: string, zone = ''): boolean {
  return letters === 'cst' && offsetMsOfLetters(letters, zone) < 0 && !AMERICAN_ZONE.test(zone) && zone !== 'Cuba';
}
