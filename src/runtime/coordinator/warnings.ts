import { type Notice, VARIANTS } from '../../notices.js';

/** One source can have thousands of files with the same flaw, which must not drown out what concerns the whole run. */
const MOST_OF_INPUTS = 20;

/** Passes each warning on once, and keeps those that come before there is a listener. */
export class Warnings {
  readonly #said = new Set<string>();
  /** By topic: the first variant that was seen. */
  readonly #variants = new Map<string, string>();
  /** The topics that have had their warning. For sightings it is the text that counts, which many topics may share. */
  readonly #settled = new Set<string>();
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

  /** `place` names the input that the notice comes from, if it comes from one. */
  readonly addNotice = ({ topic, text, variant }: Notice, place?: string): void => {
    const first = this.#variants.get(topic) ?? variant;
    if (first !== undefined) this.#variants.set(topic, first);
    const subject = variant === undefined ? topic : text;
    if ((variant !== undefined && variant === first) || this.#settled.has(subject)) return;
    this.#settled.add(subject);
    const whole = text.replace(VARIANTS, () => [first, variant].sort().join(' and '));
    this.add(
      place === undefined ? whole.replace(/^[a-z](?=[a-z]* )/, (letter) => letter.toUpperCase()) : `${place}: ${whole}`,
    );
  };

  listen(listener: (message: string) => void): void {
    this.#listener = listener;
    for (const message of this.#said) listener(message);
  }
}
