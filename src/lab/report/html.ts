import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import type { Section } from './sections.js';

const assetOf = (name: string): string => readFileSync(createRequire(import.meta.url).resolve(name), 'utf8');

/** One page that needs nothing else. Users' text enters it only as JSON, and the page shows that only as text. */
export function pageOf(sections: readonly Section[]): string {
  const script = assetOf('#report.js');
  const policy = `default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-${createHash('sha256').update(script).digest('base64')}'`;
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<link rel="icon" href="data:,">
<title>Tidemark report</title>
<style>${assetOf('#report.css')}</style>
<body>
<noscript>This report is drawn by a script in the page.</noscript>
<script type="application/json" id="sections">${JSON.stringify(sections).replaceAll('<', '\\u003c')}</script>
<script>${script}</script>
</body>
</html>
`;
}
