/* Numbers as a report words them. The page's script uses these too, so they need nothing of Node. */

/** Such as "1,024 keys", "1 key", or without a noun "1,024". */
export function countText(count: number, noun?: string): string {
  const digits = count.toLocaleString('en');
  return noun === undefined ? digits : `${digits} ${noun}${count === 1 ? '' : 's'}`;
}

/** It never rounds a part to nothing, or to the whole. */
export function shareText(part: number, whole: number): string {
  const percent = (100 * part) / whole;
  if (part > 0 && percent < 0.1) return 'under 0.1 %';
  return part < whole && percent > 99.9 ? 'over 99.9 %' : `${Number(percent.toFixed(1))} %`;
}

const UNITS_MS = Object.entries({ d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000 });

/** In its largest unit, to a tenth of that, such as "5.5s". */
export function lagText(lagMs: number): string {
  const [unit, unitMs] = UNITS_MS.find(([, each]) => lagMs >= each) ?? ['ms', 1];
  return lagMs === 0 ? '0' : `${countText(Number((lagMs / unitMs).toFixed(1)))}${unit}`;
}
