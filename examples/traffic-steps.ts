import { startTest } from 'tidemark/testing';
import job from './traffic.job.ts';

await using test = await startTest(job, { parallelism: 2 });
const early = await test.write('clicks', { user: 'ada', at: 1_000, bytes: 200 });
console.log(early.outputs.traffic, (await test.run.explain()).text);
const closing = await test.write('clicks', { user: 'bob', at: 12_000, bytes: 70 });
console.log(closing.outputs.traffic, closing.watermark);
