// Keeps the examples in the docs true. The code block after `<!-- file: PATH -->` is that file, and the one after
// `<!-- output: PATH -->` is what that example prints. Run by itself it rewrites the pages; a test calls `synced`.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const BLOCK = /(<!-- (file|output): (\S+) -->\n```\w*\n)[\s\S]*?(?=```)/g;

export const PAGES = [
  'README.md',
  ...readdirSync('docs')
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

function outputOf(example) {
  const env = { ...process.env, NO_COLOR: '1', FORCE_COLOR: undefined };
  return execFileSync(process.execPath, [`build/${example.replace(/\.ts$/, '.js')}`], {
    encoding: 'utf8',
    env,
    timeout: 60_000,
  });
}

export function synced(page) {
  return readFileSync(page, 'utf8').replace(
    BLOCK,
    (_, opening, kind, path) => opening + (kind === 'file' ? readFileSync(path, 'utf8') : outputOf(path)),
  );
}

if (process.argv[1] === fileURLToPath(import.meta.url)) for (const page of PAGES) writeFileSync(page, synced(page));
