// The names that the measurements of large state go by.

export const KEY_COUNTS = [1_000_000, 5_000_000];

/** Each is a process of its own: the job without checkpoints, with them, and going on from the last on more workers. */
export const PHASES = ['plain', 'saving', 'restoring'] as const;
export type Phase = (typeof PHASES)[number];

export type StateFigure = 'peakMegabytes' | 'heldMs' | 'pauseMs' | 'fileMegabytes';

export function stateFigureOf(keyCount: number, phase: Phase, what: string): string {
  return `${keyCount} ${phase} ${what}`;
}
