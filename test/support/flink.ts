import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { scratch } from './cli.js';

/** Every script brings code of its own to compile. The JVM's warnings would go among the answers, on standard output. */
const JVM_FLAGS = [
  '-XX:TieredStopAtLevel=1',
  '-XX:ReservedCodeCacheSize=256m',
  '-Xlog:disable',
  '-Xlog:all=warning:stderr',
];

export type Row = Record<string, unknown>;

export interface Flink {
  /** The rows of the script's SELECT, with instants as epoch milliseconds. `limit` ends an endless query. */
  run(script: string, limit?: number): Promise<Row[]>;
  /** Starts the script's endless INSERT, and cancels it when `use` has settled. */
  runWhile(script: string, use: () => Promise<unknown>): Promise<void>;
  stop(): Promise<void>;
}

/** One JVM that runs SQL scripts on Apache Flink, one at a time. */
export function startFlink(): Flink {
  // A zone that is not UTC shows whether a script depends on the machine's.
  const env = { ...process.env, TZ: 'Asia/Kathmandu', LC_ALL: 'C.UTF-8' };
  const child = spawn('test/flink/run', [...JVM_FLAGS, 'Sql'], {
    env,
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const closed = once(child, 'close');
  const answers = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  // A JVM that has ended is reported by the answer that never comes.
  child.stdin.on('error', () => {});
  const ask = async (request: object): Promise<Row[]> => {
    child.stdin.write(`${JSON.stringify(request)}\n`);
    const { done, value } = await answers.next();
    if (done) throw new Error('Flink ended without an answer. It needs Java 17 and Maven; see its output above.');
    const answer: { rows: Row[] } | { error: string } = JSON.parse(value);
    if ('rows' in answer) return answer.rows;
    throw new Error(answer.error.replace(/^\t.*\n/gm, ''));
  };
  const run = (script: string, options: object): Promise<Row[]> =>
    ask({ path: scratch({ 'job.sql': script }).file('job.sql'), ...options }).catch(({ message }) => {
      throw new Error(`${message}The script was:\n${script}`);
    });
  return {
    run: (script, limit) => run(script, { limit }),
    async runWhile(script, use) {
      await run(script, { leavesRunning: true });
      await use().finally(() => ask({}));
    },
    async stop() {
      child.kill('SIGKILL');
      await closed;
    },
  };
}
