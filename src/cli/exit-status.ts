export const ExitStatus = {
  Finished: 0,
  Failed: 1,
  /** Nothing was read or overwritten. */
  WrongCall: 2,
  /** Finished, but rejected some input that no file kept. */
  RejectedInput: 3,
  /** Stopped by a second Ctrl-C. It is the status that a shell gives for that signal. */
  Interrupted: 130,
} as const;
