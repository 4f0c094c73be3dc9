// Keeps the examples in the docs true. The code block after `<!-- file: PATH -->` is that file, and the one after
// `<!-- output: PATH -->` is what that example prints, and the one after `<!-- command: ARGUMENTS -->` what
// `tidemark` prints with those. `<!-- declarations: PART -->` is a part of the public surface.
// Run by itself it rewrites the pages; a test calls `synced`.

import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { surfaceText } from './api-surface.mjs';

const BLOCK = /(<!-- (file|output|command|declarations): (.+?) -->\n```\w*\n)[\s\S]*?(?=```)/g;

export const PAGES = [
  'README.md',
  ...readdirSync('docs')
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

function outputOf(args) {
  const env = { ...process.env, NO_COLOR: '1', FORCE_COLOR: undefined };
  return `${execFileSync(process.execPath, args, { encoding: 'utf8', env, stdio: 'pipe', timeout: 60_000 }).trimEnd()}\n`;
}

const CONTENTS = {
  declarations: surfaceText,
  file: (path) => readFileSync(path, 'utf8'),
  output: (example) => outputOf([`build/${example.replace(/\.ts$/, '.js')}`]),
  command: (args) => outputOf(['dist/cli.js', ...args.split(' ')]),
};

export function synced(page) {
  return readFileSync(page, 'utf8').replace(BLOCK, (_, opening, kind, subject) => opening + CONTENTS[kind](subject));
}

if (process.argv[1] === fileURLToPath(import.meta.url)) for (const page of PAGES) writeFileSync(page, synced(page));
