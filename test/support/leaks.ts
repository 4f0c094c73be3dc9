import { existsSync, readdirSync, readlinkSync } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, onTestFinished } from 'vitest';

const handles = () => process.getActiveResourcesInfo().filter((kind) => /MessagePort|TCP|Immediate/.test(kind));

/** Returns a check that every thread and handle that has been started since is gone. */
export function watchForLeaks() {
  const threads = new Set();
  const onWorker = (worker) => threads.add(worker.once('exit', () => threads.delete(worker)));
  const before = handles().length;
  process.on('worker', onWorker);
  onTestFinished(() => void process.off('worker', onWorker));
  return async () => {
    expect(threads.size).toBe(0);
    // A closed handle is released in a later turn of the event loop.
    for (let turn = 0; turn < 100 && handles().length > before; turn++) await nextTurn();
    expect(handles().length).toBeLessThanOrEqual(before);
  };
}

/** A counter that workers add to, and that a test can wait on. */
export function sharedCounter() {
  const cells = new Int32Array(new SharedArrayBuffer(4));
  return {
    cells,
    get value() {
      return Atomics.load(cells, 0);
    },
    async reaches(count) {
      for (let seen = this.value; seen < count; seen = this.value) await Atomics.waitAsync(cells, 0, seen).value;
    },
  };
}

/** The files in a folder that this process has open. Only Linux tells. */
export function openFilesIn(folder) {
  const targetOf = (descriptor) => {
    try {
      return readlinkSync(`/proc/self/fd/${descriptor}`);
    } catch {
      return '';
    }
  };
  const descriptors = existsSync('/proc/self/fd') ? readdirSync('/proc/self/fd') : [];
  return descriptors.map(targetOf).filter((target) => target.startsWith(folder));
}
