// The script in a report's page. `npm run build` bundles it with uPlot.
import type { Section } from '../sections.js';
import { showCurve } from './curve-view.js';
import { element } from './dom.js';
import { showReplay } from './replay-view.js';
import { showRun } from './run-view.js';

const sections: Section[] = JSON.parse(document.getElementById('sections')?.textContent ?? '[]');
const chooser = element(
  'select',
  { ariaLabel: 'scenario', hidden: sections.length < 2 },
  ...sections.map(({ title }) => element('option', {}, title)),
);
const main = element('main');
document.body.append(chooser, main);

function show(): void {
  const section = sections.at(chooser.selectedIndex);
  if (!section) return;
  document.title = `Tidemark: ${section.title}`;
  main.replaceChildren(element('h1', {}, section.title), element('p', { className: 'summary' }, section.summary));
  if (section.kind === 'curve') showCurve(section, main);
  else if (section.kind === 'run') showRun(section, main);
  else showReplay(section, main);
}

chooser.addEventListener('change', show);
addEventListener('resize', show);
matchMedia('(prefers-color-scheme: dark)').addEventListener('change', show);
show();
