// The quiet service by hand: each record is posted to the thread that has its user.
import { parentPort, Worker, workerData } from 'node:worker_threads';
import { type Answer, type Click, type Side, WINDOW_MS } from './names.js';

export const startPeer: Side = async (name, workerCount, onAnswer) => {
  const threads = Array.from({ length: workerCount }, () => new Worker(new URL(import.meta.url), { workerData: name }));
  for (const thread of threads) thread.on('message', (answers: Answer[]) => answers.forEach(onAnswer));
  return (click) => {
    if (name === 'windows' && click.at % WINDOW_MS === 0) for (const thread of threads) thread.postMessage(click.at);
    threads[Number(click.user.slice(1)) % workerCount].postMessage(click);
  };
};

const totals = new Map<string, number>();
parentPort?.on('message', (message: Click | number) => {
  if (typeof message === 'number') {
    parentPort?.postMessage(Array.from(totals, ([key, bytes]) => ({ key, end: message, bytes })));
    totals.clear();
    return;
  }
  const { user, at, bytes } = message;
  if (bytes > 0) totals.set(user, (totals.get(user) ?? 0) + bytes);
  if (workerData === 'process') parentPort?.postMessage([{ end: at, bytes }]);
});
