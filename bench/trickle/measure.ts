// Writes a record each millisecond to one side, and prints the whole process's CPU time for each, and the median delay
// of a result:  measure.js tidemark|peer JOB WORKERS
import { setTimeout as sleep } from 'node:timers/promises';
import { type Click, type Side, TRICKLE_NAMES, USER_COUNT, WINDOW_MS } from './names.js';
import { startPeer } from './peer.js';

const WARM_UP_MS = 4000;
const MEASURED_MS = 6000;

const startTidemark: Side = async (name, parallelism, onAnswer) => {
  const { default: job } = await import('./jobs.js');
  const run = await job.start({ parallelism, params: name });
  void (async () => {
    for await (const answer of run.outputs.answers) onAnswer(answer);
  })();
  const clicks = run.input<Click>('clicks');
  return (click) => void clicks.write(click);
};

const [side, givenName, workerCount] = process.argv.slice(2);
const name = TRICKLE_NAMES.find((each) => each === givenName) ?? 'windows';
/** By the record's time, which counts the records. */
const writtenMs: number[] = [];
let delaysMs: number[] = [];
let answeredBytes = 0;
const write = await (side === 'peer' ? startPeer : startTidemark)(name, Number(workerCount), ({ end, bytes }) => {
  delaysMs.push(performance.now() - writtenMs[end]);
  answeredBytes += bytes ?? 0;
});
setInterval(() => {
  const at = writtenMs.push(performance.now()) - 1;
  write({ user: `u${at % USER_COUNT}`, at, bytes: 1 });
}, 1);

await sleep(WARM_UP_MS);
const [usageBefore, countBefore] = [process.cpuUsage(), writtenMs.length];
delaysMs = [];
await sleep(MEASURED_MS);
const { user, system } = process.cpuUsage(usageBefore);
const unanswered = writtenMs.length - answeredBytes;
if (unanswered < 0 || unanswered > 3 * WINDOW_MS)
  throw new Error(`The results of ${side} have ${answeredBytes} of the ${writtenMs.length} records.`);
const delayUs = delaysMs.sort((left, right) => left - right)[delaysMs.length >> 1] * 1000;
console.log(JSON.stringify({ cpuUs: (user + system) / (writtenMs.length - countBefore), delayUs }));
process.exit();
