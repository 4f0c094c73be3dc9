// Compiled against the source and against the package, and never run. A line under @ts-expect-error must fail to compile.
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import {
  count,
  defineJob,
  type Input,
  input,
  type Job,
  type JobOutputs,
  type KeyedStream,
  loadJob,
  type Run,
  toFlinkSql,
  tumbling,
  type WindowBounds,
} from 'tidemark';
import { startTest, type TestOptions, type TestRun } from 'tidemark/testing';

type Click = { user: string; at: number };
const click: Click = { user: 'ada', at: 1 };

const listed = defineJob('module', ({ sizeMs }: { sizeMs: number }) => {
  const [clicks, words] = [input<Click>('clicks'), input<string>('words')];
  const counts = clicks.keyBy('user').window(tumbling(sizeMs)).aggregate({ count: count() });
  return { inputs: { clicks, words }, outputs: { counts, words } };
});
const withoutParams = defineJob(() => {
  const clicks = input<Click>('clicks');
  return { inputs: { clicks }, outputs: { clicks } };
});
const params = { sizeMs: 1 };

export async function listedInputs(stream: ReadableStream<Click>): Promise<WindowBounds[]> {
  const run = await (await loadJob<typeof listed>('module')).start({ params });
  await run.input('clicks').write(click);
  await run.input('words').split(0).writeAll(['a']);
  await run.input<Click>('clicks').write(click);
  await pipeline(Readable.from([click]), run.input('clicks').toWritable());
  await stream.pipeTo(run.input('clicks').toWritableStream());
  // @ts-expect-error
  run.input<Click>('words');
  // @ts-expect-error
  run.input('typo');
  // @ts-expect-error
  await run.input('clicks').write({ nonsense: true });
  // @ts-expect-error
  await run.input('clicks').write('a');
  // @ts-expect-error
  await stream.pipeTo(run.input('words').toWritableStream());
  // @ts-expect-error
  run.outputs.inputs;

  const test = await startTest(listed, { params });
  await test.write('clicks', click, click);
  // @ts-expect-error
  await test.write('typo', click);
  // @ts-expect-error
  await test.write('words', click);
  // @ts-expect-error
  await test.step((run) => run.input('typo'));
  // @ts-expect-error
  await (await startTest(withoutParams)).write('clicks', { user: 'ada' });
  // @ts-expect-error
  await startTest(listed);
  // @ts-expect-error
  await startTest(listed, { parallelism: 2 });
  // @ts-expect-error
  await startTest(listed, { params: { sizeMs: '1' } });
  // @ts-expect-error
  await startTest(listed, { params, paralelism: 2 });

  // Code that knows nothing of inputs takes such a job too.
  await toFlinkSql(listed, { params });
  const general: [Job<JobOutputs, typeof params>, Run<unknown>, TestRun] = [listed, run, test];
  await helper(general[0], { params });
  await helper(withoutParams);
  return run.outputs.counts.toArray();
}

// All below was written for the first release.

function helper<Outputs extends JobOutputs, Params>(job: Job<Outputs, Params>, options?: TestOptions<Params>) {
  return startTest(job, options);
}

export async function unlistedInputs<T>(record: T): Promise<Input<Click>> {
  const plain = defineJob(() => {
    let clicks = input<Click>('clicks');
    clicks = clicks.rebalance();
    return { inputs: clicks, outputs: clicks };
  });
  const sized = defineJob('module', (_: typeof params) => ({ out: input('in') }));
  const optional = defineJob('module', (_?: typeof params) => ({ out: input('in') }));
  const run = await plain.start();
  await run.input('any').write({ nonsense: true });
  await run.input<T>('any').write(record);
  // @ts-expect-error
  await run.input<Click>('clicks').write('a');
  const options: TestOptions<typeof params> = { params };
  await (await startTest(sized, options)).write('any', 1, 'a');
  await Promise.all([startTest(plain), startTest(plain, { startTime: 5 }), startTest(optional, { params })]);
  await startTest<JobOutputs, typeof params>(sized, { params });
  return run.input('clicks');
}

export async function fromSignatures(test: Awaited<ReturnType<typeof startTest>>, job: Job): Promise<void> {
  await test.write('clicks', click);
  await test.run.input('clicks').write(click);
  await startTest(...([job] satisfies Parameters<typeof startTest>));
  defineJob<JobOutputs, typeof params>(({ sizeMs }) => ({ out: input(String(sizeMs)) }));
}

/** Left to work this out, the compiler came to another answer for the package than for the source. */
export function widened(stream: KeyedStream<Click, string>): KeyedStream<{ user: string }, string> {
  return stream;
}

// With `declaration`, the compiler must be able to write the types of these.
export const jobs = { listed, withoutParams };
export const figures = (run: Run) =>
  [run.stats().operators[0], run.stats().workers[0], run.stats().lastCheckpoint] as const;
export const nextOf = async (run: Run) => (await run.explain()).operators[0].next;
export const steps = <T extends Click>(stream: KeyedStream<T, string>) => ({
  ordered: stream.inTimeOrder(),
  over: stream.over(),
  rows: stream.over().aggregate({ count: count() }),
  pairs: stream.intervalJoin(stream, { lower: 0, upper: 1, type: 'left' }),
  top: input<Click>('in').keyBy('user').window(tumbling(1)).aggregate({ count: count() }).top(1, 'count'),
  windows: stream.window(tumbling(1)).aggregate({ count: count() }),
});
