/* A run over small files can reach their end before the host gets to suspend it. Nothing can hold such a run back. */

const MOST_ATTEMPTS = 20;

/** Repeats `attempt`, which checks its answers either way, until it returns that it has suspended its run in time. */
export async function untilInterrupted(attempt) {
  for (let count = 0; count < MOST_ATTEMPTS; count++) if (await attempt(count)) return;
  throw new Error(`All ${MOST_ATTEMPTS} runs reached the end of their input before they were suspended.`);
}
