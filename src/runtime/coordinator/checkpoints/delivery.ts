import { UsageError } from '../../../errors.js';
import type { Checkpoint } from '../../checkpoint/checkpoint.js';
import { defer } from '../deferred.js';
import type { Collector } from '../output/collector.js';
import type { OutputQueue } from '../output/output-queue.js';
import type { OutputFiles } from '../settings.js';

/*
 * A checkpoint may be stored only once the results before it have been delivered, since they will not be made again.
 * Call these when the outputs have all of those results, and none after them.
 */

/** A checkpoint that is left out, since it would count results as delivered that are not. */
export class UnreadResults extends UsageError {
  constructor({ name }: OutputQueue) {
    super(
      `No checkpoint can be taken, because nothing is reading the results in "${name}" and they would be lost. Read that output for as long as the job runs.`,
    );
  }
}

async function requireRead(output: OutputQueue, released?: Promise<void>): Promise<void> {
  if (!(await output.whenRead(released))) throw new UnreadResults(output);
}

/** Waits for the host's readers. It need not read rejections, nor an output that has had nothing yet. */
export async function deliverToReaders({ outputs, rejected }: Collector): Promise<void> {
  const deliver = async (output: OutputQueue): Promise<void> => {
    if (output.state === 'reading') return requireRead(output);
    const hasHadNothing = output.state === 'unread' && output.bufferedBytes === 0;
    if (output !== rejected && !hasHadNothing) throw new UnreadResults(output);
  };
  await Promise.all([...outputs.values(), rejected].map(deliver));
}

/** Readers that may share a file wait for each other at the checkpoint, so that its length is that of one moment. */
export async function deliverToFiles(
  { outputs, rejected }: Collector,
  files: OutputFiles,
  closed: Promise<never>,
): Promise<Checkpoint['files']> {
  const released = defer();
  try {
    const readers = [...outputs.values(), rejected].map((output) => requireRead(output, released.promise));
    await Promise.race([Promise.all(readers), closed]);
    // Not awaited: the lengths are taken at once, and the readers need not wait for the disk.
    return files.save();
  } finally {
    released.resolve();
  }
}
