import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { ReadableStream } from 'node:stream/web';
import job from './traffic.job.ts';

const run = await job.start();
const clicks = run.input('clicks');
const click = { user: 'ada', at: 1_000, bytes: 200 };

await ReadableStream.from([click]).pipeTo(clicks.toWritableStream({ end: false }));
await pipeline(Readable.from([click]), clicks.toWritable());
console.log(await run.outputs.traffic.toArray());
