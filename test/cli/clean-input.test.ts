/* No warning fires on input that has nothing wrong with it: the examples, real data, and what the benchmark reads. */

import { existsSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { EVERYDAY, EVERYDAY_NAMES } from '../../build/bench/everyday/names.js';
import { Inputs } from '../../build/bench/inputs.js';
import { cli, scratch } from '../support/cli.js';

const DATA = process.env.TIDEMARK_DATA ?? '../shared/data';
const ONLY_SUMMARY = /^[\d,]+ read, [\d,]+ processed, 0 late, 0 rejected, [\d,]+ results? in \S+ s\n$/;

async function expectQuiet(args) {
  const { status, stderr } = await cli(args);
  expect([status, stderr]).toEqual([0, expect.stringMatching(ONLY_SUMMARY)]);
}

test.each(['--out-of-orderness 2s', '--complete'])('the example file, with %s', (flags) =>
  expectQuiet(`run examples/events.csv --key device --time sent --window 1s --agg sum:bytes ${flags}`),
);

describe("the benchmark's", () => {
  test.each(['csv', 'jsonl', 'export', 'tenRows', 'manyKeys', 'skewed', 'consecutiveFiles', 'overlappingFiles'])(
    'input %s',
    (name) => {
      const path = new Inputs(scratch().path, 20_000)[name]();
      return expectQuiet(`run ${path} --key key --time ts --window 10s --out-of-orderness 2s --agg sum:value`);
    },
  );

  test.each(EVERYDAY_NAMES)('everyday job %s', (name) => {
    const path = new Inputs(scratch().path, 20_000).everyday(EVERYDAY[name].reads);
    return expectQuiet(['run', 'build/bench/everyday/jobs.js', '--params', JSON.stringify({ name, path })]);
  });
});

describe.skipIf(!existsSync(`${DATA}/phones-umts.csv`))('real data', () => {
  test.each([
    'phones-umts.csv --key S.Device.ID --time S.Client.Detection.Time --window 1s --out-of-orderness 6s',
    'phones-umts.csv --time S.Message.received.time --window 1h --time-zone Europe/Vienna --agg sum:S.Http.Content.Length',
    'apache-access.log --key address --time time --session 30m --out-of-orderness 2s --agg sum:bytes',
    'apache-access.log --key method --key status --missing-key none --time time --window 1h --complete',
  ])('%s', (flags) => expectQuiet(`run ${DATA}/${flags}`));
});
