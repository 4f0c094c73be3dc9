// The least that a program on piscina can take: it starts two threads, and has each answer once.
import { isMainThread } from 'node:worker_threads';

if (isMainThread) {
  const { Piscina } = await import('piscina');
  const pool = new Piscina({ filename: import.meta.url, minThreads: 2, maxThreads: 2 });
  await Promise.all([pool.run(0), pool.run(0)]);
  await pool.destroy();
}

export default function answer(): void {}
