import { readdirSync, readFileSync } from 'node:fs';
import { parseScenarios, replay } from 'tidemark/testing';
import { expect, test } from 'vitest';
import { parseLines } from '../support/cli.js';
import { casesOf } from '../support/effort.js';
import { comparable, withAggregates } from '../support/recordings.js';
import { sharedThreads } from '../support/threads.js';

const threads = sharedThreads();

test.concurrent.each(readdirSync('test/recordings').filter((name) => name.endsWith('.jsonl')))(
  '%s replays step by step as recorded',
  async (name) => {
    const recordings = parseLines(readFileSync(`test/recordings/${name}`, 'utf8'));
    expect(recordings.length).toBeGreaterThan(0);
    for (const { expected, ...described } of recordings.flatMap((each, index) =>
      each.join || index >= casesOf(recordings.length) ? [each] : [each, withAggregates(each)],
    )) {
      const [scenario] = parseScenarios(JSON.stringify(described), name);
      const outcomes = await replay(scenario, { threads });
      expect(outcomes.map(comparable), scenario.name).toEqual(expected.map(comparable));
    }
  },
);
