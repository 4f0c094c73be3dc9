import type uPlot from 'uplot';

/** Strings become text nodes, so nothing that a user has written is ever parsed as HTML. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<Omit<HTMLElementTagNameMap[Tag], 'style'>> = {},
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** A colour of style.css, which has one set for light and one for dark. */
export function colour(name: string): string {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}

export function axisOf(label: string): {
  label: string;
  stroke: string;
  grid: { stroke: string; width: number };
  ticks: { show: boolean };
} {
  return { label, stroke: colour('muted'), grid: { stroke: colour('grid'), width: 1 }, ticks: { show: false } };
}

export function arrivalAxisOf(arrivalName: string): uPlot.Axis {
  const incrs = Array.from({ length: 36 }, (_, step) => [1, 2, 5][step % 3] * 10 ** Math.floor(step / 3));
  return { ...axisOf(`${arrivalName}s, in order of arrival`), incrs, space: 80 };
}

export function table(header: readonly string[], rows: readonly HTMLTableRowElement[]): HTMLTableElement {
  return element('table', {}, element('tr', {}, ...header.map((text) => element('th', {}, text))), ...rows);
}

export function row(cells: readonly (Node | string)[], isMarked = false): HTMLTableRowElement {
  return element('tr', { className: isMarked ? 'marked' : '' }, ...cells.map((cell) => element('td', {}, cell)));
}
