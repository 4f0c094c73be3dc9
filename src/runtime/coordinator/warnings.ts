/** One source can have thousands of files with the same flaw. */
const MOST_WARNINGS = 20;

/** Passes each warning on once, and keeps those that come before there is a listener. */
export class Warnings {
  readonly #said = new Set<string>();
  #listener: ((message: string) => void) | undefined;

  readonly add = (message: string): void => {
    if (this.#said.has(message) || this.#said.size === MOST_WARNINGS) return;
    this.#said.add(message);
    this.#listener?.(message);
  };

  listen(listener: (message: string) => void): void {
    this.#listener = listener;
    for (const message of this.#said) listener(message);
  }
}
