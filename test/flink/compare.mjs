// Replays recordings, and shows the first step at which each differs:  node test/flink/compare.mjs FILE.jsonl...
import { readFileSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { createJiti } from 'jiti';
import { ThreadPool } from 'tidemark';
import { parseScenarios, replay } from 'tidemark/testing';

// Node 20 cannot load TypeScript itself.
const { comparable, withAggregates } = await createJiti(import.meta.url).import('../support/recordings.ts');

async function firstDifference({ expected, ...described }, threads) {
  const [scenario] = parseScenarios(JSON.stringify(described), described.name);
  for (const outcome of await replay(scenario, { threads })) {
    const [flink, tidemark] = [expected[outcome.step], outcome].map(comparable);
    if (isDeepStrictEqual(flink, tidemark)) continue;
    const show = (value) => JSON.stringify(value).replaceAll('\\"', '');
    return [
      `${scenario.name}, step ${outcome.step}: ${show(described.steps[outcome.step])}`,
      `  Flink    ${show(flink)}`,
      `  Tidemark ${show(tidemark)}`,
    ].join('\n');
  }
  return undefined;
}

const lines = process.argv.slice(2).flatMap((path) => readFileSync(path, 'utf8').split('\n'));
const recordings = lines.filter(Boolean).map((line) => JSON.parse(line));
if (recordings.length === 0 || recordings.some(({ expected }) => !expected)) {
  console.error('Give files of scenarios with an "expected" field, as `test/flink/run Record` prints them.');
  process.exit(2);
}

const threads = new ThreadPool();
let differingCount = 0;
try {
  for (const recording of recordings) {
    let difference = await firstDifference(recording, threads);
    if (!difference && !recording.join) difference = await firstDifference(withAggregates(recording), threads);
    if (!difference) continue;
    differingCount++;
    console.log(difference);
  }
} finally {
  await threads.close();
}
console.log(`${recordings.length} recorded, ${recordings.length - differingCount} equal, ${differingCount} differing`);
process.exitCode = differingCount > 0 ? 1 : 0;
