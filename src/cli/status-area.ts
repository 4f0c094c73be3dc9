import { clearScreenDown, moveCursor } from 'node:readline';

/** Lines at the bottom of a terminal that are drawn again and again. Whatever else is written must clear them first. */
class StatusArea {
  #lineCount = 0;

  draw(lines: readonly string[]): void {
    const { columns, rows, isTTY } = process.stderr;
    // Off a terminal one view simply follows another.
    if (!isTTY) {
      process.stderr.write(`${lines.join('\n')}\n\n`);
      return;
    }
    // A line that wrapped or scrolled away could not be cleared again.
    const shown = lines.slice(0, Math.max(1, (rows || 24) - 1)).map((line) => line.slice(0, (columns || 80) - 1));
    this.clear();
    process.stderr.write(shown.map((line) => `${line}\n`).join(''));
    this.#lineCount = shown.length;
  }

  clear(): void {
    if (this.#lineCount === 0) return;
    moveCursor(process.stderr, 0, -this.#lineCount);
    clearScreenDown(process.stderr);
    this.#lineCount = 0;
  }
}

export const statusArea = new StatusArea();

/** Writes a line to standard error. */
export function say(message: string): void {
  statusArea.clear();
  console.error(message);
}
