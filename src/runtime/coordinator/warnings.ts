/** One source can have thousands of files with the same flaw, which must not drown out what concerns the whole run. */
const MOST_OF_INPUTS = 20;

/** Passes each warning on once, and keeps those that come before there is a listener. */
export class Warnings {
  readonly #said = new Set<string>();
  #countOfInputs = 0;
  #listener: ((message: string) => void) | undefined;

  readonly add = (message: string): void => {
    if (this.#said.has(message)) return;
    this.#said.add(message);
    this.#listener?.(message);
  };

  /** For a warning about one file or stream. */
  readonly addOfInput = (message: string): void => {
    if (this.#said.has(message)) return;
    const isShown = this.#countOfInputs++ < MOST_OF_INPUTS;
    this.add(isShown ? message : `There are more than ${MOST_OF_INPUTS} warnings about inputs. The rest are left out.`);
  };

  listen(listener: (message: string) => void): void {
    this.#listener = listener;
    for (const message of this.#said) listener(message);
  }
}
