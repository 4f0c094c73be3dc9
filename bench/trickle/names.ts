// What the sides of the trickle benchmark agree on.
export const TRICKLE_NAMES = ['windows', 'process'] as const;
export type TrickleName = (typeof TRICKLE_NAMES)[number];
export const TRICKLE_WORKERS = [2, 8];

export const WINDOW_MS = 100;
export const USER_COUNT = 20;

export interface Click {
  readonly user: string;
  readonly at: number;
  readonly bytes: number;
}

/** `end` is the time of the record that brought it about. */
export interface Answer {
  readonly end: number;
  readonly bytes: number | null;
}

/** Starts one side, and gives the function that writes to it. */
export type Side = (
  name: TrickleName,
  workerCount: number,
  onAnswer: (answer: Answer) => void,
) => Promise<(click: Click) => void>;

/** The name of one of the figures of one side. */
export function figureOf(side: string, name: TrickleName, workerCount: number, what: 'cpuUs' | 'delayUs'): string {
  return `${side} ${name} ${workerCount} ${what}`;
}
