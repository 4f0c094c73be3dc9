import type { Stats } from '../runtime/coordinator/stats.js';
import { formatDuration } from '../time/duration.js';
import { groupDigits } from './printers.js';
import { statusArea } from './status-area.js';

const REDRAW_MS = process.stderr.isTTY ? 250 : 1000;

export function progressLine({ read, fileBytes }: Stats, elapsedMs: number): string {
  const parts = [`${groupDigits(read)} read`, `${groupDigits((read / elapsedMs) * 1000)} a second`];
  const share = fileBytes.read / fileBytes.total;
  if (share > 0) {
    const leftMs = Math.ceil((elapsedMs / share - elapsedMs) / 1000) * 1000;
    parts.push(`${Math.floor(share * 100)} %`, `${formatDuration(Math.max(1000, leftMs))} left`);
  }
  return parts.join(', ');
}

/** Keeps the lines up to date on the terminal, until the function that it returns is called. */
export function keepDrawing(
  linesAt: (elapsedMs: number) => readonly string[] | Promise<readonly string[]>,
): () => void {
  const startMs = performance.now();
  let isDrawing = true;
  const draw = async (): Promise<void> => {
    const lines = await linesAt(performance.now() - startMs);
    if (!isDrawing) return;
    statusArea.draw(lines);
    timer.refresh();
  };
  const timer = setTimeout(() => draw().catch(() => {}), REDRAW_MS);
  return () => {
    isDrawing = false;
    clearTimeout(timer);
    statusArea.clear();
  };
}
