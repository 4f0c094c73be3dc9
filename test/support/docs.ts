import { readFileSync } from 'node:fs';

/** The arguments of each `tidemark` command in a page's shell blocks, without what redirects its output. */
export function commandsIn(page) {
  const blocks = [...readFileSync(page, 'utf8').matchAll(/```sh\n(.*?)```/gs)].map(([, block]) => block);
  const lines = blocks.flatMap((block) => block.replace(/ \\\n +/g, ' ').split('\n'));
  return lines.flatMap((line) => /^npx tidemark (.*?)(?: +[#>].*)?$/.exec(line)?.[1] ?? []);
}
