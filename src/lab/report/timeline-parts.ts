import type { Dot, Rise, WindowBand } from './sections.js';

/** Only those that are times and that rise. */
export function risesOf(candidates: readonly Rise[]): Rise[] {
  const rises: Rise[] = [];
  for (const rise of candidates)
    if (Number.isFinite(rise[1]) && rise[1] > (rises.at(-1)?.[1] ?? Number.NEGATIVE_INFINITY)) rises.push(rise);
  return rises;
}

/** One band for each stretch of time, whatever the keys, from the first of its records to the first of its firings. */
export function bandsOf(firings: readonly Omit<WindowBand, 'openedAt'>[], records: readonly Dot[]): WindowBand[] {
  const bands = new Map<string, WindowBand>();
  for (const { start, end, firedAt } of firings) {
    if (!Number.isFinite(end - start) || bands.has(`${start} ${end}`)) continue;
    const first = records.find(({ timeMs, isLate }) => !isLate && timeMs >= start && timeMs < end);
    bands.set(`${start} ${end}`, {
      start,
      end,
      firedAt,
      openedAt: Math.min(first?.arrival ?? firedAt ?? 0, firedAt ?? Number.MAX_VALUE),
    });
  }
  return [...bands.values()];
}
